"""What a dispatch policy sees of waiting work, and how it weighs that. docs/methods.md describes each signal.

A rule is a row of numbers: a weight for each signal, a bend for each, the weights of the choice of mode, and
the two habits. Lower scores go first.
"""

import numpy as np

from core.kernels.bundle import Bundle
from core.kernels.decoding.mode_choice import probe
from core.kernels.decoding.placement import IN_TURN, NO_CHANGEOVER, changeover_of
from core.kernels.hooks import ask
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers, Record, Records, record
from core.kernels.random_draws import drawn
from core.kernels.schedule import Schedule, Solution

#: Those that are known beforehand, in the order of `Steering.features`.
FIXED_SIGNALS = (
    *("work", "remaining_work", "operations_left", "next_work", "back_loading", "work_share", "flexibility"),
    *("priority", "work_per_priority", "remaining_per_priority", "due", "latest_start", "no_deadline"),
    "released_start",
)
SIGNALS = (
    *FIXED_SIGNALS,
    *("arrival", "chance", "extension", "extra_work", "cost", "idle", "slack", "critical_ratio"),
    *("setup", "transition_cost", "next_queue", "starving", "early_starving", "blocking"),
)
MODE_SIGNALS = ("finish", "work", "cost", "setup", "transition_cost", "queue", "demand", "moved")
HABITS = ("patience", "fussiness")

FIXED = len(FIXED_SIGNALS)
ARRIVAL, CHANCE, EXTENSION, EXTRA_WORK, COST, IDLE, SLACK, CRITICAL_RATIO = range(FIXED, FIXED + 8)
SETUP, TRANSITION_COST, NEXT_QUEUE, STARVING, EARLY_STARVING, BLOCKING = range(FIXED + 8, len(SIGNALS))
BENDS, FOR_MODES = len(SIGNALS), 2 * len(SIGNALS)
BY_FINISH, BY_WORK, BY_COST, BY_SETUP, BY_TRANSITION_COST, BY_QUEUE, BY_DEMAND, BY_MOVED = range(
    FOR_MODES, FOR_MODES + len(MODE_SIGNALS)
)
PATIENCE, FUSSINESS, RULE_WIDTH = range(BY_MOVED + 1, BY_MOVED + 4)

#: `rule` is where its stage's rule begins. Its least `work` is on `resource`, and each mode that is as quick
#: has a `share` of that. The rest changes in a dispatch: `score` is what is known once it has `entered`.
TRAIT = record(
    "rule resource work share tail latest next_resource arrival on_its_way entered", floats="score"
)
#: A resource's shares of the work that is waiting, of all that is unplaced, and of all there is. Under a
#: common job order, the jobs ranked so far keep it busy until `promised`.
LOAD = record("queue demand total promised")
#: What a changeover takes and costs, against the mean of those that take or cost anything.
BURDEN = record("", floats="work cost")
#: Noise of this size is added to each score, in one of as many equal parts of a dispatch as there are shakes.
SHAKE = record("seed", floats="size")
#: `seed` is that of the signal `chance`. `progress` is the share of the work that is placed.
COURSE = record("seed shake demand", floats="progress")

#: Beyond any sum of weighted signals.
_DECISIVE = 1e15


class Steering(Bundle):
    """A dispatch policy in the terms of one model, and its workspace."""

    rules: Numbers
    shakes: Records
    course: Records
    features: Numbers
    traits: Records
    loads: Records
    burdens: Records
    #: The means that signals are measured in: of an operation's least work, of its tail and of a mode's cost.
    work: float
    tail: float
    cost: float


UNSTEERED = Steering(
    rules=np.zeros(0),
    shakes=np.zeros(0, SHAKE),
    course=np.zeros(0, COURSE),
    features=np.zeros(0),
    traits=np.zeros(0, TRAIT),
    loads=np.zeros(0, LOAD),
    burdens=np.zeros(0, BURDEN),
    work=1.0,
    tail=1.0,
    cost=1.0,
)


@kernel
def begin(model: Model, schedule: Schedule, steering: Steering) -> None:
    steering.course[0].demand = 0
    for resource in range(len(steering.loads)):
        load = steering.loads[resource]
        load.queue, load.demand = 0, load.total
        load.promised = max(model.now, schedule.floor.stations[resource].free)
        steering.course[0].demand += load.total
    for index in range(len(steering.traits)):
        steering.traits[index].entered = steering.traits[index].on_its_way = False


@kernel
def note_progress(steering: Steering, placed: int, count: int) -> None:
    course = steering.course[0]
    course.progress = placed / count
    course.shake = int(course.progress * len(steering.shakes))


@kernel
def patience(steering: Steering, index: int) -> int:
    """How many seconds before it is ready a resource may choose it, and stand idle for it."""
    return int(steering.rules[steering.traits[index].rule + PATIENCE] * steering.work)


@kernel
def is_worth_queueing(model: Model, steering: Steering, mode: int) -> bool:
    """A quickest mode always is."""
    trait = steering.traits[model.modes[mode].operation]
    return bool(model.modes[mode].work * steering.rules[trait.rule + FUSSINESS] <= trait.work)


@kernel
def _term(steering: Steering, rule: int, signal: int, value: float) -> float:
    """A bend flattens large values and spreads small ones, and leaves 0 and 1 where they are."""
    weight, bend = steering.rules[rule + signal], steering.rules[rule + BENDS + signal]
    return float(weight * value * (1 + bend) / (1 + bend * abs(value)) if bend else weight * value)


@subroutine
def enter(model: Model, schedule: Schedule, steering: Steering, index: int) -> None:
    """Scores the signals that do not change while an operation waits."""
    trait, score = steering.traits[index], 0.0
    for signal in range(FIXED):
        if steering.rules[trait.rule + signal]:
            score += _term(steering, trait.rule, signal, steering.features[index * FIXED + signal])
    score += _term(steering, trait.rule, ARRIVAL, (trait.arrival - model.now) / steering.tail)
    score += _term(steering, trait.rule, CHANCE, drawn(steering.course[0].seed, model.operations[index].job))
    for number in range(len(model.signals) if steering.rules[trait.rule + EXTENSION] else 0):
        answer = ask(schedule, model.signals[number], index, trait.arrival, 0)
        score += _term(steering, trait.rule, EXTENSION, max(-_DECISIVE, min(answer, _DECISIVE)))
    trait.score = score
    if not trait.entered:
        trait.entered = True
        _add_shares(model, steering, index, trait.share, 0)


@kernel
def _add_shares(model: Model, steering: Steering, index: int, queue: int, demand: int) -> None:
    for mode in range(model.operations[index].first_mode, model.operations[index].last_mode):
        if model.modes[mode].work == steering.traits[index].work:
            load = steering.loads[model.modes[mode].resource]
            load.queue, load.demand = load.queue + queue, load.demand + demand
            steering.course[0].demand += demand


@kernel
def _rank(model: Model, schedule: Schedule, mode: Record) -> int:
    """Its job's place in the common order, if it has one that holds on this resource."""
    if not model.resources[mode.resource].shares_job_order:
        return NONE
    return int(schedule.floor.ranks[model.operations[mode.operation].job])


@kernel
def _in_mode(steering: Steering, trait: Record, mode: Record) -> float:
    score: float = trait.score
    if mode.work != trait.work:
        score += _term(steering, trait.rule, EXTRA_WORK, (mode.work - trait.work) / steering.work)
    return score + _term(steering, trait.rule, COST, mode.cost / steering.cost) if mode.cost else score


@kernel
def standing(model: Model, schedule: Schedule, steering: Steering, mode: int) -> float:
    """Its place in a queue, of which only the top is weighed. Dates stand in for the slack to come."""
    record = model.modes[mode]
    trait, rank = steering.traits[record.operation], _rank(model, schedule, record)
    if rank != NONE:
        return rank - _DECISIVE
    haste = steering.rules[trait.rule + SLACK] + steering.rules[trait.rule + CRITICAL_RATIO]
    return float(_in_mode(steering, trait, record) + haste * (trait.latest - model.now) / steering.tail)


@kernel
def weigh(model: Model, schedule: Schedule, steering: Steering, mode: int, time: int) -> float:
    """The score of a waiting operation, at a turn of this mode's resource."""
    record, rules = model.modes[mode], steering.rules
    trait, rank = steering.traits[record.operation], _rank(model, schedule, record)
    if rank != NONE:
        return rank - _DECISIVE
    rule, score = trait.rule, _in_mode(steering, trait, record) + _noise(steering, mode)
    if trait.arrival > time:
        score += _term(steering, rule, IDLE, (trait.arrival - time) / steering.work)
    if rules[rule + SLACK]:
        score += _term(steering, rule, SLACK, max(0, trait.latest - time) / steering.tail)
    if rules[rule + CRITICAL_RATIO]:
        score += _term(
            steering, rule, CRITICAL_RATIO, (trait.latest + trait.tail - time) / max(1, trait.tail)
        )
    if rules[rule + NEXT_QUEUE] and trait.next_resource != NONE:
        busy = max(0, schedule.floor.stations[trait.next_resource].free - time)
        ahead = busy + steering.loads[trait.next_resource].queue
        score += _term(steering, rule, NEXT_QUEUE, ahead / steering.work)
    if model.resources[record.resource].sequenced:
        score += _in_sequence(model, schedule, steering, mode, time)
    return score


@kernel
def _noise(steering: Steering, number: int) -> float:
    shake = steering.shakes[steering.course[0].shake]
    return float(shake.size * drawn(shake.seed, number)) if shake.size else 0.0


@kernel
def _in_sequence(model: Model, schedule: Schedule, steering: Steering, mode: int, time: int) -> float:
    index, score = model.modes[mode].operation, 0.0
    rule, change = steering.traits[index].rule, changeover_of(model, schedule, index, mode)
    if change == NONE:
        return _DECISIVE
    if change != NO_CHANGEOVER:
        score += _term(steering, rule, SETUP, steering.burdens[change].work)
        score += _term(steering, rule, TRANSITION_COST, steering.burdens[change].cost)
    if model.resources[model.modes[mode].resource].shares_job_order:
        score += _run_through(model, schedule, steering, index, time, False)
    return score


@subroutine
def _run_through(
    model: Model, schedule: Schedule, steering: Steering, index: int, time: int, promises: bool
) -> float:
    """Scores how the rest of a job would fit behind the jobs that are ranked before it.

    Early starving is Liu and Reeves's weighted idle time: it counts most on the first machines, and while
    many jobs are still to come.
    """
    job, progress = model.jobs[model.operations[index].job], steering.course[0].progress
    count, starving, early, blocking = job.last_member - job.first_member, 0, 0.0, 0
    for step in range(count):
        member = model.members[job.first_member + step]
        if member < index or schedule.details[member].done:
            continue
        trait = steering.traits[member]
        load = steering.loads[trait.resource]
        if member > index and model.resources[trait.resource].shares_job_order:
            idle, wait = max(0, time - load.promised), max(0, load.promised - time)
            starving, blocking, time = starving + idle, blocking + wait, time + wait
            early += idle / (step + 1 + progress * (count - step - 1))
        time += trait.work
        if promises:
            load.promised = time
    rule = steering.traits[index].rule
    return (
        _term(steering, rule, STARVING, starving / steering.tail)
        + _term(steering, rule, EARLY_STARVING, early * (1 - progress) / steering.work)
        + _term(steering, rule, BLOCKING, blocking / steering.tail)
    )


@subroutine
def take(
    model: Model, solution: Solution, schedule: Schedule, steering: Steering, index: int, ready: int
) -> int:
    """Strikes an operation off the loads, ranks its job where that is due, and returns its mode."""
    trait, floor, job = steering.traits[index], schedule.floor, model.operations[index].job
    _add_shares(model, steering, index, -trait.share * trait.entered, -trait.share)
    mode: int = solution.modes[index]
    if mode == NONE:
        mode = _choose_mode(model, solution, schedule, steering, index, ready)
    resource = model.modes[mode].resource
    if model.resources[resource].shares_job_order and floor.ranks[job] == NONE and ready < NEVER:
        floor.ranks[job] = floor.ranking[len(floor.ranks)]
        floor.ranking[len(floor.ranks)] += 1
        _run_through(model, schedule, steering, index, max(ready, floor.stations[resource].free), True)
    return mode


@kernel
def _choose_mode(
    model: Model, solution: Solution, schedule: Schedule, steering: Steering, index: int, ready: int
) -> int:
    operation, rule, rules = model.operations[index], steering.traits[index].rule, steering.rules
    best, least = operation.first_mode, np.inf
    for mode in range(operation.first_mode, operation.last_mode if operation.last_mode > best + 1 else 0):
        end, record = probe(model, solution, schedule, index, mode, ready, IN_TURN), model.modes[mode]
        if end == NEVER:
            continue
        load, change = steering.loads[record.resource], changeover_of(model, schedule, index, mode)
        demand = load.demand * len(steering.loads) / max(1, steering.course[0].demand)
        seconds = rules[rule + BY_FINISH] * (end - ready) + rules[rule + BY_QUEUE] * load.queue
        seconds += (rules[rule + BY_WORK] + rules[rule + BY_DEMAND] * demand) * record.work
        score = seconds / steering.work + rules[rule + BY_COST] * record.cost / steering.cost
        score += _noise(steering, len(model.modes) + mode)
        if change > NO_CHANGEOVER:
            score += rules[rule + BY_SETUP] * steering.burdens[change].work
            score += rules[rule + BY_TRANSITION_COST] * steering.burdens[change].cost
        if operation.released_resource not in (NONE, record.resource):
            score += rules[rule + BY_MOVED]
        if score < least:
            best, least = mode, score
    return int(best)
