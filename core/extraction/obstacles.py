"""Says what stopped each operation for which the decoder found no place."""

from collections.abc import Mapping

import numpy as np

from core.compilation.blocking import list_blocked
from core.kernels import schedule as decoded
from core.kernels.layout import NEVER, NONE
from core.limits import HORIZON, YEAR
from core.model.plan import Blocked
from core.model.work import Operation, say_units
from core.retiming.prepared_problem import PreparedProblem
from core.times import say_duration, say_exactly


def blocked_work(
    bench: PreparedProblem, schedule: decoded.Schedule, present: Mapping[str, Operation]
) -> tuple[Blocked, ...]:
    reasons, constraints = dict(bench.triage.blocked), {}
    for index in np.flatnonzero((schedule.slots["end"] == NEVER) & (schedule.slots["mode"] != NONE)).tolist():
        name = bench.compiled.operations[index].id
        if any(before in reasons for before in present[name].predecessors):
            reasons[name] = None
        else:
            constraints[name], reasons[name] = _obstacle(bench, schedule, index)
    return tuple(
        it._replace(constraint=constraints.get(it.operation)) for it in list_blocked(present, reasons)
    )


def _obstacle(bench: PreparedProblem, schedule: decoded.Schedule, index: int) -> tuple[str | None, str]:
    """The rule of the plant that it runs into, if it is one; and the reason."""
    problem, compiled, operation = bench.problem, bench.compiled, bench.compiled.operations[index]
    obstacle, culprit = schedule.details[index][["obstacle", "culprit"]].tolist()
    match obstacle if bench.model.intricate and operation.started is None else decoded.NO_ROOM:
        case decoded.NO_MATERIAL:
            return None, _no_material(bench, schedule, index)
        case decoded.NO_TRANSITION:
            machine, last = compiled.resources[culprit], schedule.floor.stations["family"][culprit]
            return (
                "transition",
                f"{machine} has no transition from {compiled.families[last]} to {operation.family}, "
                "and no order was found that avoids it",
            )
        case decoded.AGAINST_POLICY:
            return (
                "policy",
                f"no turn was found for it that keeps the policy {problem.policies[culprit].name}",
            )
        case decoded.FILTERED:
            return (
                "extension",
                f"the extension {problem.extensions[culprit].name} allows it none of its modes",
            )
        case decoded.OUT_OF_JOB_ORDER:
            return (
                "common_job_order",
                f"no turn was found for it on {compiled.resources[culprit]} that keeps the common job order",
            )
        case decoded.OUT_OF_TURN | decoded.BEHIND:
            return "precedence", "on the routes taken, it waits for work that cannot be done before it"
    return _no_room(operation, problem.horizon, any(it.has_parts for it in operation.modes))


def _no_material(bench: PreparedProblem, schedule: decoded.Schedule, index: int) -> str:
    model, floor = bench.model, schedule.floor
    mode = model.modes[model.operations["first_mode"][index]]
    for material, units in model.lots[mode["first_lot"] : mode["first_product"]].tolist():
        last_step, taken = floor.stocks[material].tolist()
        if (left := floor.steps["level"][last_step - 1] - taken) < units:
            return (
                f"{bench.compiled.materials[material]}: needs {say_units(units)}, and stock, receipts and "
                f"production leave {say_units(max(0, left))}"
            )
    return "no mode was found for it that has both material and room"


def _no_room(operation: Operation, horizon: int, has_parts: bool) -> tuple[str | None, str]:
    resources = " or ".join(dict.fromkeys(mode.resource for mode in operation.modes))
    work = (say_duration if horizon == HORIZON else say_exactly)(min(mode.work for mode in operation.modes))
    kind = "working time" if operation.interruptible else "unbroken working time"
    crew = ", with all that its phases and activities need," if has_parts else ""
    if horizon == HORIZON:
        return None, f"no {work} of {kind} was found on {resources}{crew} within {HORIZON // YEAR} years"
    return (
        "horizon",
        f"no {work} of {kind} was found on {resources}{crew} within the horizon of {say_exactly(horizon)}",
    )
