"""Builds the measures as expressions that are exact for any solution, and not only for the best."""

from tests.oracle.document import work_of


def measures_of(shop, plant, operations):
    """Returns an expression for each measure except the transition cost, which the machines supply."""
    operations = list(operations.values())
    flowtime = []
    tardiness = []
    for job in plant["jobs"]:
        ready_times = [
            (operation.ready, operation.present) for operation in operations if operation.job is job
        ]
        end = _latest(shop, ready_times)
        flowtime.append(end - job.get("release", 0))
        tardiness.append(_weighted_tardiness(shop, job, end))
    for operation in operations:
        if "due" in operation.document:
            end = _latest(shop, [(operation.ready, operation.present)])
            tardiness.append(_weighted_tardiness(shop, operation.document, end))
    return {
        "makespan": _makespan(shop, operations),
        "flowtime": sum(flowtime),
        "weighted_tardiness": sum(tardiness),
        "mode_cost": _mode_cost(operations),
        "setup_time": _setup_time(operations),
    }


def _makespan(shop, operations):
    ends = [
        (task.end, operation.present)
        for operation in operations
        for task in (operation.main, *operation.tasks("follow_up"))
    ]
    return _latest(shop, ends)


def _mode_cost(operations):
    tasks = [operation.main for operation in operations]
    tasks += [task for operation in operations for task in operation.tasks("preparation", "follow_up")]
    return sum(option.mode.get("cost", 0) * option.chosen for task in tasks for option in task.options)


def _setup_time(operations):
    tasks = [task for operation in operations for task in operation.tasks("changeover")]
    return sum(work_of(option.mode) * option.chosen for task in tasks for option in task.options)


def _latest(shop, ends):
    """Returns the latest of the ends that are present. Each end comes paired with its flag of presence."""
    counted_ends = [shop.new_instant() for _ in ends]
    for counted, (end, present) in zip(counted_ends, ends, strict=True):
        shop.require(counted == end, present)
        shop.require(counted == 0, ~present)
    latest = shop.new_instant()
    shop.model.add_max_equality(latest, counted_ends)
    return latest


def _weighted_tardiness(shop, owner, end):
    if "due" not in owner:
        return 0
    tardiness = shop.new_instant()
    shop.model.add_max_equality(tardiness, [0, end - owner["due"]])
    return owner.get("priority", 1) * tardiness
