"""Computes what the dispatcher knows before it begins: the stages, and the fixed signals of operations."""

import math

import numpy as np

from core.kernels.dispatching import signals
from core.kernels.dispatching.lookahead import Lookahead
from core.kernels.dispatching.signals import FIXED_SIGNALS, RULE_WIDTH, CompiledPolicy
from core.kernels.layout import NEVER, NONE, Model, Numbers, Records

#: A dispatch is divided into this many equal parts, and each part can have its own noise.
PARTS = 8


def stages_of(model: Model) -> Numbers:
    """Returns the stage of each resource. Resources that are alternatives for an operation share a stage.

    The stages are found by union-find, and are numbered in the order of their first resources.
    """
    count = len(model.resources)
    parents = list(range(count))

    def root_of(resource: int) -> int:
        while parents[resource] != resource:
            parents[resource] = parents[parents[resource]]
            resource = parents[resource]
        return resource

    # Each mode links its resource to that of its operation's first mode. A link is packed into one number.
    resources = model.modes["resource"]
    first_resources = resources[model.operations["first_mode"]][model.modes["operation"]]
    for link in np.unique(first_resources * count + resources).tolist():
        low, high = sorted(map(root_of, divmod(link, count)))
        parents[high] = low
    roots = np.array([root_of(resource) for resource in range(count)], np.int64)
    return np.unique(roots, return_inverse=True)[1]


def steering_of(model: Model, lookahead: Lookahead, stages: Numbers) -> CompiledPolicy:
    """Builds the tables from which the kernel scores waiting work, with a blank rule for each stage."""
    operation_states = _operation_states(model, lookahead, stages)
    fixed_signals = _fixed_signals(model, lookahead, operation_states)
    stage_count = stages.max(initial=0) + 1

    # An operation's work is shared equally among the resources of its quickest modes.
    operation_of_mode = model.modes["operation"]
    is_quickest = model.modes["work"] == operation_states["work"][operation_of_mode]
    operations = operation_of_mode[is_quickest]
    operation_states["share"] = operation_states["work"] // np.bincount(
        operations, minlength=len(operation_states)
    )
    loads = np.zeros(len(model.resources), signals.LOAD)
    np.add.at(loads["total"], model.modes["resource"][is_quickest], operation_states["share"][operations])

    return CompiledPolicy(
        rules=np.zeros(stage_count * RULE_WIDTH),
        noise=np.zeros(PARTS, signals.NOISE),
        dispatch_state=np.zeros(
            4, signals.DISPATCH_STATE
        ),  # It is padded, so that no two threads write to one cache line.
        features=np.column_stack([_normalised(fixed_signals[name]) for name in FIXED_SIGNALS]).ravel(),
        operation_states=operation_states,
        loads=loads,
        changeover_sizes=_changeover_sizes(model),
        mean_work=_positive_mean(operation_states["work"]),
        mean_tail=_positive_mean(operation_states["tail"]),
        mean_cost=_positive_mean(model.modes["cost"]),
    )


def _operation_states(model: Model, lookahead: Lookahead, stages: Numbers) -> Records:
    """Returns a record for each operation, with its quickest mode, its stage's rule and its latest start."""
    modes = model.modes
    quickest = np.lexsort((modes["work"], modes["operation"]))[model.operations["first_mode"]]
    records = np.zeros(len(model.operations), signals.OPERATION_STATE)
    records["resource"] = modes["resource"][quickest]
    records["work"] = modes["work"][quickest]
    records["rule"] = stages[records["resource"]] * RULE_WIDTH
    records["tail"] = lookahead.tail
    # An operation with no successor has the index NONE, which is -1 and so selects the appended value.
    records["next_resource"] = np.append(records["resource"], NONE)[lookahead.next_in_tail]

    # Work without a date is taken to be due a while after all the rest.
    latest_starts = np.minimum(lookahead.latest_for_due, lookahead.latest_for_deadline)
    is_dated = latest_starts < NEVER
    assumed_due = latest_starts[is_dated].max(initial=model.now) + 2 * lookahead.tail.max(initial=0)
    records["latest"] = np.where(is_dated, latest_starts, assumed_due - lookahead.tail)
    return records


def _fixed_signals(model: Model, lookahead: Lookahead, operation_states: Records) -> dict[str, Numbers]:
    """Returns the values of each fixed signal before scaling. docs/methods.md describes the signals."""
    operations = model.operations
    work = operation_states["work"]
    tail = lookahead.tail
    priority = operations["priority"]
    # A priority counts as at least a hundredth of the mean. A quotient by less would dwarf all the others.
    weight = np.maximum(priority, _positive_mean(priority) / 100)
    # Work that the released plan lacks comes just after all that it has.
    released_starts = operations["released_start"]
    after_released = released_starts[released_starts < NEVER].max(initial=model.now) + 1
    return {
        "work": work,
        "remaining_work": tail,
        "operations_left": lookahead.tail_length,
        "next_work": np.append(work, 0)[lookahead.next_in_tail],
        "back_loading": (lookahead.later_tails + tail / 2) / np.maximum(tail, 1) / lookahead.tail_length,
        "work_share": work / np.maximum(tail, 1),
        "flexibility": operations["last_mode"] - operations["first_mode"],
        "priority": priority,
        "work_per_priority": work / weight,
        "remaining_per_priority": tail / weight,
        "due": operation_states["latest"] + tail,
        "latest_start": operation_states["latest"],
        "no_deadline": lookahead.latest_for_deadline == NEVER,
        "released_start": np.minimum(released_starts, after_released),
    }


def _changeover_sizes(model: Model) -> Records:
    """Returns the least work and the cost of each changeover, each divided by its mean."""
    changeovers = model.changeovers
    mode_work = model.task_modes["work"].tolist()
    mode_ranges = model.activities[["first_task_mode", "last_task_mode"]].tolist()
    activity_work = [min(mode_work[first:last], default=0) for first, last in mode_ranges]
    work_before = np.cumsum([0, *activity_work])
    work = work_before[changeovers["last_activity"]] - work_before[changeovers["first_activity"]]
    records = np.zeros(len(changeovers), signals.CHANGEOVER_SIZE)
    records["work"] = work / _positive_mean(work)
    records["cost"] = changeovers["cost"] / _positive_mean(changeovers["cost"])
    return records


def _normalised(values: Numbers) -> Numbers:
    """Scales the values so that the least is 0 and the mean of the others is 1."""
    values = values.astype(np.float64)
    excess = values - values.min(initial=np.inf)
    return excess / _positive_mean(excess)


def _positive_mean(values: Numbers) -> float:
    """Returns the mean of the values above zero, or 1 if there are none."""
    positive = values[values > 0].tolist()
    # The last digits of NumPy's own sum depend on the processor.
    return math.fsum(positive) / len(positive) if positive else 1.0
