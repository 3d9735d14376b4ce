"""What blocked work costs, and how late it counts as. The triage, the search and all comparisons share this.

The cost is our own heuristic. An order cannot be delivered while any of its work is blocked, so it is charged
once, by its priority and by how soon it is due. The number of blocked operations only breaks ties.
"""

from core.model.calendars import DAY
from core.model.plan import Plan
from core.model.problem import Job, Problem

#: The id of an order, and whether it is a group. A job that is an order by itself may have a group's id.
OrderKey = tuple[str, bool]

#: Costs are whole points, so that sums are exact. Each blocked operation costs one, and an order of
#: priority 1 without a date costs this many.
POINTS_PER_ORDER = 8_192
#: An order that is due now costs this many times as much as one without a date.
_MOST_URGENCY = 4
#: With this much time left, a date adds half of what it adds when it is due.
_HALF_URGENCY_AFTER = 7 * DAY
#: Blocked work counts as ending this long after its due date, or after the time that it has reached anyway.
BLOCKED_DELAY = DAY


def order_key(job: Job) -> OrderKey:
    return job.order or job.id, bool(job.order)


def blocking_costs(problem: Problem) -> dict[OrderKey, int]:
    """Returns the points that blocking each order costs, by the highest priority and earliest date in it."""
    priorities: dict[OrderKey, float] = {}
    dues: dict[OrderKey, int] = {}

    def note(key: OrderKey, priority: float, due: int | None) -> None:
        priorities[key] = max(priority, priorities.get(key, priority))
        if due is not None:
            dues[key] = min(due, dues.get(key, due))

    jobs = problem.jobs
    for job in jobs.values():
        note(order_key(job), job.priority, job.due)
    for order in problem.orders.values():
        note((order.id, True), order.priority, order.due)
    for operation in problem.operations.values():
        job = jobs[operation.job]
        if operation.priority > job.priority or operation.due is not None or operation.deadline is not None:
            note(order_key(job), operation.priority, problem.due_of(operation))
    return {
        key: round(POINTS_PER_ORDER * priority * _urgency(dues.get(key), problem.now))
        for key, priority in priorities.items()
    }


def blocked_cost(problem: Problem, plan: Plan) -> int:
    """Returns the points that a plan's blocked work costs. Work that is no longer open is ignored."""
    operations = problem.operations
    blocked = [operations[entry.operation] for entry in plan.blocked if entry.operation in operations]
    if not blocked:
        return 0
    costs = blocking_costs(problem)
    orders = {order_key(problem.jobs[operation.job]) for operation in blocked}
    return len(blocked) + sum(costs[order] for order in orders)


def blocked_lateness(due: int, reached: int) -> int:
    """Returns how late blocked work counts as. `reached` is the end of its planned part, or else now."""
    return max(0, reached - due) + BLOCKED_DELAY


def _urgency(due: int | None, now: int) -> float:
    if due is None:
        return 1.0
    time_left = max(0, due - now)
    return 1 + (_MOST_URGENCY - 1) * _HALF_URGENCY_AFTER / (_HALF_URGENCY_AFTER + time_left)
