"""Works out a problem's stages and the fixed signals of its operations, for the dispatcher."""

import math

import numpy as np

from core.kernels.dispatching import signals
from core.kernels.dispatching.lookahead import Lookahead
from core.kernels.dispatching.signals import FIXED_SIGNALS, RULE_WIDTH, Steering
from core.kernels.layout import NEVER, NONE, Model, Numbers, Records

#: The parts of a dispatch that can each be shaken in their own way.
PARTS = 8


def stages_of(model: Model) -> Numbers:
    """For each resource, its stage. Resources that are alternatives for some operation share one."""
    count, resources = len(model.resources), model.modes["resource"]
    firsts = resources[model.operations["first_mode"]][model.modes["operation"]]
    heads = list(range(count))

    def head(resource: int) -> int:
        while heads[resource] != resource:
            heads[resource] = heads[heads[resource]]
            resource = heads[resource]
        return resource

    for pair in np.unique(firsts * count + resources).tolist():
        low, high = sorted(map(head, divmod(pair, count)))
        heads[high] = low
    return np.unique(np.array([head(it) for it in range(count)], np.int64), return_inverse=True)[1]


def steering_of(model: Model, outlook: Lookahead, stages: Numbers) -> Steering:
    """With a blank rule for each stage."""
    traits, loads = _traits(model, outlook, stages), np.zeros(len(model.resources), signals.LOAD)
    owners = model.modes["operation"]
    quickest = model.modes["work"] == traits["work"][owners]
    traits["share"] = traits["work"] // np.bincount(owners[quickest], minlength=len(traits))
    np.add.at(loads["total"], model.modes["resource"][quickest], traits["share"][owners[quickest]])
    features = _features(model, outlook, traits)
    return Steering(
        rules=np.zeros((stages.max(initial=0) + 1) * RULE_WIDTH),
        shakes=np.zeros(PARTS, signals.SHAKE),
        course=np.zeros(4, signals.COURSE),  # Padded, so that two threads never write to one cache line.
        features=np.column_stack([_normalised(features[name]) for name in FIXED_SIGNALS]).ravel(),
        traits=traits,
        loads=loads,
        burdens=_burdens(model),
        work=_unit(traits["work"]),
        tail=_unit(traits["tail"]),
        cost=_unit(model.modes["cost"]),
    )


def _traits(model: Model, outlook: Lookahead, stages: Numbers) -> Records:
    traits, modes = np.zeros(len(model.operations), signals.TRAIT), model.modes
    quickest = np.lexsort((modes["work"], modes["operation"]))[model.operations["first_mode"]]
    traits["resource"], traits["work"] = modes["resource"][quickest], modes["work"][quickest]
    traits["rule"], traits["tail"] = stages[traits["resource"]] * RULE_WIDTH, outlook.tail
    traits["next_resource"] = np.append(traits["resource"], NONE)[outlook.following]
    latest = np.minimum(outlook.latest_for_due, outlook.latest_for_deadline)
    # Undated work is taken to be due a while after all the rest.
    last = latest[latest < NEVER].max(initial=model.now) + 2 * outlook.tail.max(initial=0)
    traits["latest"] = np.where(latest < NEVER, latest, last - outlook.tail)
    return traits


def _features(model: Model, outlook: Lookahead, traits: Records) -> dict[str, Numbers]:
    operations, work, tail = model.operations, traits["work"], outlook.tail
    priority, released = operations["priority"], operations["released_start"]
    # Work of no priority counts as a hundredth of the usual, lest it squeeze all the rest together.
    weight = np.maximum(priority, _unit(priority) / 100)
    return {
        "work": work,
        "remaining_work": tail,
        "operations_left": outlook.steps,
        "next_work": np.append(work, 0)[outlook.following],
        "back_loading": (outlook.tails + tail / 2) / np.maximum(tail, 1) / outlook.steps,
        "work_share": work / np.maximum(tail, 1),
        "flexibility": operations["last_mode"] - operations["first_mode"],
        "priority": priority,
        "work_per_priority": work / weight,
        "remaining_per_priority": tail / weight,
        "due": traits["latest"] + tail,
        "latest_start": traits["latest"],
        "no_deadline": outlook.latest_for_deadline == NEVER,
        "released_start": np.minimum(released, released[released < NEVER].max(initial=model.now) + 1),
    }


def _burdens(model: Model) -> Records:
    ways, burdens = model.ways["work"].tolist(), np.zeros(len(model.changeovers), signals.BURDEN)
    least = [
        min(ways[first:last], default=0)
        for first, last in model.activities[["first_way", "last_way"]].tolist()
    ]
    before = np.cumsum([0, *least])
    work = before[model.changeovers["last_activity"]] - before[model.changeovers["first_activity"]]
    burdens["work"] = work / _unit(work)
    burdens["cost"] = model.changeovers["cost"] / _unit(model.changeovers["cost"])
    return burdens


def _normalised(values: Numbers) -> Numbers:
    """0 for the least, and 1 for the mean of the others."""
    values = values.astype(np.float64)
    excess = values - values.min(initial=np.inf)
    return excess / _unit(excess)


def _unit(values: Numbers) -> float:
    """The mean of those above zero. NumPy's own sum depends on the processor in its last digits."""
    positive = values[values > 0].tolist()
    return math.fsum(positive) / len(positive) if positive else 1.0
