"""The measures, as expressions that are exact for any solution and not only for the best."""

from tests.oracle.document import phases_of


def measures_of(shop, plant, operations):
    operations = list(operations.values())
    tasks = [it.main for it in operations]
    tasks += [task for it in operations for task in it.tasks("preparation", "follow_up")]
    setups = [task for it in operations for task in it.tasks("changeover")]
    ends = [(task.end, it.present) for it in operations for task in (it.main, *it.tasks("follow_up"))]
    flowtime, tardiness = [], []
    for job in plant["jobs"]:
        end = _latest(shop, [(it.ready, it.present) for it in operations if it.job is job])
        flowtime.append(end - job.get("release", 0))
        tardiness.append(_tardiness(shop, job, end))
    for it in operations:
        if "due" in it.document:
            tardiness.append(_tardiness(shop, it.document, _latest(shop, [(it.ready, it.present)])))
    return {
        "makespan": _latest(shop, ends),
        "flowtime": sum(flowtime),
        "weighted_tardiness": sum(tardiness),
        "mode_cost": sum(it.mode.get("cost", 0) * it.chosen for task in tasks for it in task.options),
        "setup_time": sum(
            phase["work"] * it.chosen
            for task in setups
            for it in task.options
            for phase in phases_of(it.mode)
        ),
    }


def _latest(shop, ends):
    """The last of the ends that are present."""
    counted = [shop.instant() for _ in ends]
    for value, (end, present) in zip(counted, ends, strict=True):
        shop.require(value == end, present)
        shop.require(value == 0, ~present)
    latest = shop.instant()
    shop.model.add_max_equality(latest, counted)
    return latest


def _tardiness(shop, owner, end):
    if "due" not in owner:
        return 0
    late = shop.instant()
    shop.model.add_max_equality(late, [0, end - owner["due"]])
    return owner.get("priority", 1) * late
