"""Says what has stopped each operation for which the decoder found no place."""

from collections.abc import Mapping

import numpy as np

from core.compilation.compiler import CompiledProblem
from core.compilation.triage import list_blocked
from core.kernels.layout import NEVER, NONE
from core.kernels.schedule import (
    AGAINST_POLICY,
    FILTERED,
    NO_CHANGEOVER_ALLOWED,
    NO_MATERIAL,
    OUT_OF_JOB_ORDER,
    OUT_OF_SEQUENCE,
    PREDECESSOR_UNPLACED,
    Schedule,
)
from core.limits import HORIZON, YEAR
from core.model.plan import Blocked
from core.model.work import Operation, say_units
from core.retiming.prepared_problem import PreparedProblem
from core.times import say_duration, say_exactly

#: The constraint of the plant that an operation runs into, if it is one; and the reason in words.
_Explanation = tuple[str | None, str]


def explain_blocked_work(
    prepared: PreparedProblem, schedule: Schedule, present: Mapping[str, Operation]
) -> tuple[Blocked, ...]:
    """Lists the work that the triage has blocked, and the work that the decoder could not place."""
    reasons = dict(prepared.triage.blocked)
    constraints = {}
    is_unplaced = (schedule.slots["end"] == NEVER) & (schedule.slots["mode"] != NONE)
    for number in np.flatnonzero(is_unplaced).tolist():
        name = prepared.compiled.operations[number].id
        if any(predecessor in reasons for predecessor in present[name].predecessors):
            reasons[name] = None
        else:
            constraints[name], reasons[name] = _explain_obstacle(prepared, schedule, number)
    return tuple(
        blocked._replace(constraint=constraints.get(blocked.operation))
        for blocked in list_blocked(present, reasons)
    )


def _explain_obstacle(prepared: PreparedProblem, schedule: Schedule, number: int) -> _Explanation:
    problem = prepared.problem
    compiled = prepared.compiled
    operation = compiled.operations[number]
    # Only the decoder of a full model notes obstacles, and started work does not pass through that.
    if not prepared.model.is_full or operation.started is not None:
        return _explain_lack_of_room(operation, problem.horizon)
    obstacle, culprit = schedule.details[number][["obstacle", "culprit"]].tolist()
    if obstacle == NO_MATERIAL:
        return None, _explain_lack_of_material(compiled, schedule, number)
    if obstacle == NO_CHANGEOVER_ALLOWED:
        machine = compiled.resources[culprit]
        last_family = compiled.families[schedule.shop.resource_states["family"][culprit]]
        return "transition", (
            f"{machine} has no transition from {last_family} to {operation.family}, "
            "and no order was found that avoids it"
        )
    if obstacle == AGAINST_POLICY:
        return "policy", f"no turn was found for it that keeps the policy {problem.policies[culprit].name}"
    if obstacle == FILTERED:
        return "extension", f"the extension {problem.extensions[culprit].name} allows it none of its modes"
    if obstacle == OUT_OF_JOB_ORDER:
        machine = compiled.resources[culprit]
        return "common_job_order", f"no turn was found for it on {machine} that keeps the common job order"
    if obstacle in (OUT_OF_SEQUENCE, PREDECESSOR_UNPLACED):
        return "precedence", "on the routes taken, it waits for work that cannot be done before it"
    return _explain_lack_of_room(operation, problem.horizon)


def _explain_lack_of_material(compiled: CompiledProblem, schedule: Schedule, number: int) -> str:
    model = compiled.model
    mode = model.modes[model.operations["first_mode"][number]]
    for material, units in model.lots[mode["first_lot"] : mode["first_product"]].tolist():
        last_step, taken = schedule.shop.stocks[material].tolist()
        left = schedule.shop.steps["level"][last_step - 1] - taken
        if left < units:
            return (
                f"{compiled.materials[material]}: needs {say_units(units)}, and stock, receipts and "
                f"production leave {say_units(max(0, left))}"
            )
    return "no mode was found for it that has both material and room"


def _explain_lack_of_room(operation: Operation, horizon: int) -> _Explanation:
    resources = " or ".join(dict.fromkeys(mode.resource for mode in operation.modes))
    least_work = min(mode.work for mode in operation.modes)
    kind = "working time" if operation.interruptible else "unbroken working time"
    has_parts = any(mode.has_parts for mode in operation.modes)
    crew = ", with all that its phases and activities need," if has_parts else ""
    not_found = f"of {kind} was found on {resources}{crew}"
    if horizon == HORIZON:
        return None, f"no {say_duration(least_work)} {not_found} within {HORIZON // YEAR} years"
    return "horizon", f"no {say_exactly(least_work)} {not_found} within the horizon of {say_exactly(horizon)}"
