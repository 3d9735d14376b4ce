"""The classic dispatch rules, by which a resource that falls free chooses among the work that is ready.

This is the only list of them. The search starts from them, and forecasts and the simulated comparison run
them as rivals to a plan. They read orders and standard times, and nothing of the future.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from core.model.problem import Problem
from core.model.work import Operation

#: An array with one number for each operation.
Column = Any

#: Stands for a date that an operation does not have. It is the kernels' `NEVER`.
NO_DATE = 2**60
#: Undated work ranks after dated work, and work with a deadline before both, each by this many seconds.
_RANK_APART = 1e12
_LEAST_PRIORITY = 1e-9


class RuleInputs(NamedTuple):
    """What the rules know of some operations. Work is in seconds, in the quickest mode."""

    job_release: Column
    due: Column
    priority: Column
    work: Column
    #: The work from an operation's start to the end of its job, along the longest path.
    work_to_finish: Column
    #: The latest starts that still keep the job's due dates and its deadlines.
    latest_for_due: Column
    latest_for_deadline: Column
    #: At the moment of choosing: the time, and the seconds of changeover that each operation needs.
    now: int = 0
    setup: Column = 0

    def take(self, places: Sequence[int]) -> "RuleInputs":
        """Returns the inputs of the operations at these places."""
        return RuleInputs._make(
            column[places] if isinstance(column, np.ndarray) else column for column in self
        )


class DispatchRule(NamedTuple):
    """One rule, in the two forms in which it is used."""

    #: Gives each operation a number. The lowest goes first.
    urgency: Callable[[RuleInputs], Column]
    #: The weights of the dispatch policy that comes closest. The search for policies starts from these.
    policy_weights: dict[str, float]


def _least_slack(inputs: RuleInputs) -> Column:
    latest = np.minimum(inputs.latest_for_due, inputs.latest_for_deadline)
    return np.where(latest < NO_DATE, latest, _RANK_APART - inputs.work_to_finish)


def _deadlines_first(inputs: RuleInputs) -> Column:
    has_deadline = inputs.latest_for_deadline < NO_DATE
    return np.where(has_deadline, inputs.latest_for_deadline - _RANK_APART, _least_slack(inputs))


def _per_priority(work: Column, inputs: RuleInputs) -> Column:
    return work / np.maximum(inputs.priority, _LEAST_PRIORITY)


FIRST_COME = DispatchRule(lambda inputs: inputs.job_release, {"arrival": 1.0})
EARLIEST_DUE_DATE = DispatchRule(lambda inputs: inputs.due, {"due": 4.0, "remaining_per_priority": 1.0})
WEIGHTED_SHORTEST = DispatchRule(
    lambda inputs: _per_priority(inputs.work, inputs), {"work_per_priority": 1.0}
)
LEAST_SLACK = DispatchRule(_least_slack, {"latest_start": 4.0})
DEADLINES_FIRST = DispatchRule(_deadlines_first, {"no_deadline": 100.0, "latest_start": 4.0})
MOST_WORK_REMAINING = DispatchRule(
    lambda inputs: -inputs.work_to_finish.astype(np.float64), {"remaining_work": -2.0, "work": 0.2}
)
LEAST_WORK_REMAINING = DispatchRule(
    lambda inputs: _per_priority(inputs.work_to_finish, inputs),
    {"remaining_per_priority": 2.0, "work_per_priority": 0.5},
)


def apparent_tardiness_cost(
    look_ahead: float = 1.5, queueing: float = 1.0, setup_scale: float = 1.0
) -> DispatchRule:
    """Returns the ATC rule of Vepsalainen and Morton (1987), with Lee, Bhaskaran and Pinedo's (1997) setups.

    Work with the most priority for each second goes first, discounted exponentially by its slack and its
    setup. `look_ahead` and `setup_scale` are the scales of those discounts, in multiples of the mean work and
    the mean setup. Each later operation of a job is expected to queue for `queueing` times its own work.
    """

    def urgency(inputs: RuleInputs) -> Column:
        work = np.maximum(inputs.work, 1)
        lead_time = inputs.work + (1 + queueing) * (inputs.work_to_finish - inputs.work)
        slack = np.clip(inputs.due - inputs.now - lead_time, 0, _RANK_APART)
        slack_discount = slack / (look_ahead * work.mean())
        setup_discount = inputs.setup / (setup_scale * max(1.0, float(np.mean(inputs.setup))))
        return np.log(_per_priority(work, inputs)) + slack_discount + setup_discount

    # A bend stands in for the logarithm of the work.
    return DispatchRule(urgency, {"work_per_priority": 2.0, "bends.work_per_priority": 1.0, "slack": 2.0})


#: The rules that a user can name. Their order of work does not change as time passes.
NAMED_RULES = {"fcfs": FIRST_COME, "edd": EARLIEST_DUE_DATE, "wspt": WEIGHTED_SHORTEST}


def rule_inputs(problem: Problem, operations: Sequence[Operation]) -> RuleInputs:
    """Works out the rules' inputs for some operations, among which must be all successors of each."""
    places = {operation.id: place for place, operation in enumerate(operations)}
    jobs = [problem.jobs[operation.job] for operation in operations]
    work = [min(mode.work for mode in operation.modes) for operation in operations]
    work_after = [0] * len(operations)
    due = [_or_no_date(problem.due_of(operation)) for operation in operations]
    ends_for_due = [
        _or_no_date(problem.due_of(operation._replace(deadline=None))) for operation in operations
    ]
    ends_for_deadline = [_or_no_date(operation.deadline) for operation in operations]

    for place in reversed(_predecessors_first(operations, places)):
        for before in (places[name] for name in operations[place].predecessors if name in places):
            work_after[before] = max(work_after[before], work[place] + work_after[place])
            for ends in (ends_for_due, ends_for_deadline):
                ends[before] = min(ends[before], _latest_start(ends[place], work[place]))

    return RuleInputs(
        job_release=np.array([job.release for job in jobs]),
        due=np.array(due),
        priority=np.array([job.priority for job in jobs]),
        work=np.array(work),
        work_to_finish=np.add(work, work_after),
        latest_for_due=np.array(list(map(_latest_start, ends_for_due, work))),
        latest_for_deadline=np.array(list(map(_latest_start, ends_for_deadline, work))),
    )


def ranks(problem: Problem, rule: DispatchRule) -> dict[str, int]:
    """Numbers a problem's operations in the rule's order.

    Work whose machine is already being set up for it leads. Among equals, the older work goes first.
    """
    operations = list(problem.operations.values())
    prepared = {
        resource.head_start.operation for resource in problem.resources.values() if resource.head_start
    }
    is_unprepared = [operation.id not in prepared for operation in operations]
    order = np.lexsort((rule.urgency(rule_inputs(problem, operations)), is_unprepared))
    return {operations[place].id: rank for rank, place in enumerate(order.tolist())}


def _predecessors_first(operations: Sequence[Operation], places: Mapping[str, int]) -> list[int]:
    """Sorts the operations' places topologically. Work in or behind a cycle is left out."""
    successors: list[list[int]] = [[] for _ in operations]
    waits = [0] * len(operations)
    for place, operation in enumerate(operations):
        for name in operation.predecessors:
            if name in places:
                successors[places[name]].append(place)
                waits[place] += 1
    order = [place for place, count in enumerate(waits) if not count]
    for place in order:
        for successor in successors[place]:
            waits[successor] -= 1
            if not waits[successor]:
                order.append(successor)
    return order


def _or_no_date(date: int | None) -> int:
    return NO_DATE if date is None else date


def _latest_start(end: int, work: int) -> int:
    return end - work if end < NO_DATE else NO_DATE
