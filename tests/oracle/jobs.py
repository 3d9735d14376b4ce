"""Routes, activities, precedence, time windows and material (equations 1 and 6 to 10)."""

from dataclasses import dataclass, field

from ortools.sat.python import cp_model

from tests.oracle.document import lags_of, links_of, modes_of
from tests.oracle.tasks import Task


@dataclass
class Activity:
    id: str
    kind: str
    task: Task
    # For each option of the task, the place of its mode in the document's list.
    numbers: list


@dataclass
class Operation:
    document: dict
    job: dict
    present: cp_model.IntVar
    main: Task
    ready: cp_model.IntVar
    activities: list = field(default_factory=list)

    @property
    def release(self):
        return max(self.job.get("release", 0), self.document.get("release", 0))

    @property
    def family(self):
        return self.document.get("family", self.job.get("family"))

    @property
    def machines(self):
        return sorted({mode["resource"] for mode in self.document["modes"]})

    def tasks(self, *kinds):
        return [activity.task for activity in self.activities if activity.kind in kinds]


def add_routes(shop, plant):
    """By job, a flag for each of its routes."""
    routes = {
        job["id"]: {route["id"]: shop.flag() for route in job["routes"]}
        for job in plant["jobs"]
        if "routes" in job
    }
    for flags in routes.values():
        shop.model.add_exactly_one(flags.values())
    return routes


def add_operations(shop, plant, routes):
    operations = {}
    for job in plant["jobs"]:
        for it in job["operations"]:
            naming = [route["id"] for route in job.get("routes", []) if it["id"] in route["operations"]]
            present = shop.any_of([routes[job["id"]][route] for route in naming] or [1])
            operations[it["id"]] = _operation(shop, it, job, present)
    for job in plant["jobs"]:
        listed = [operations[it["id"]] for it in job["operations"]]
        for place, operation in enumerate(listed):
            for link in links_of(operation.document):
                _follow(shop, operations[link["id"]], operation, link)
            if "predecessors" not in operation.document:
                for earlier in range(place):
                    skipped = [~it.present for it in listed[earlier + 1 : place]]
                    _follow(shop, listed[earlier], operation, lags_of(operation.document), *skipped)
    return operations


def add_materials(shop, plant, operations):
    for material in plant.get("materials", []):
        changes = [(0, material.get("stock", 0), True)]
        changes += [(it["at"], it["quantity"], True) for it in material.get("receipts", [])]
        for it in operations.values():
            if taken := it.document.get("consumes", {}).get(material["id"]):
                changes.append((it.main.start, -taken, it.present))
            if made := it.document.get("produces", {}).get(material["id"]):
                changes.append((it.ready, made, it.present))
        times, amounts, active = zip(*changes, strict=True)
        shop.model.add_reservoir_constraint_with_active(times, amounts, active, 0, sum(map(abs, amounts)))


def _operation(shop, document, job, present):
    main = shop.task(document["modes"], document.get("interruptible", True))
    shop.model.add(sum(option.chosen for option in main.options) == present)
    operation = Operation(document, job, present, main, shop.instant())
    shop.require(main.start >= operation.release, present)
    for task in _activities(shop, operation, "preparation"):
        shop.require(task.start >= operation.release, present)
        shop.require(task.end <= main.start, present)
    product = [main.end]
    follow_ups = _activities(shop, operation, "follow_up")
    for activity, task in zip(document.get("follow_up", []), follow_ups, strict=True):
        shop.require(task.start >= main.end, present)
        if activity.get("holds_product"):
            product.append(task.end)
    shop.model.add_max_equality(operation.ready, product)
    for owner in (document, job):
        if "deadline" in owner:
            shop.require(operation.ready <= owner["deadline"], present)
    return operation


def _activities(shop, operation, kind):
    tasks = {}
    for activity in operation.document.get(kind, []):
        # Where an activity runs may depend on its operation's machine, so it has its modes once for each.
        ways = [
            (machine, number, mode)
            for machine in operation.machines
            for number, mode in enumerate(modes_of(activity, machine))
        ]
        machines, numbers, modes = zip(*ways, strict=True)
        task = shop.task(modes, activity.get("interruptible", True))
        for machine in operation.machines:
            chosen = [it.chosen for it, own in zip(task.options, machines, strict=True) if own == machine]
            shop.model.add(sum(chosen) == sum(operation.main.on(machine)))
        for before in activity.get("predecessors", list(tasks)[-1:]):
            shop.require(task.start >= tasks[before].end, operation.present)
        tasks[activity["id"]] = task
        operation.activities.append(Activity(activity["id"], kind, task, numbers))
    return list(tasks.values())


def _follow(shop, before, after, lags, *conditions):
    conditions = (before.present, after.present, *conditions)
    shop.require(after.main.start >= before.ready + lags.get("min_lag", 0), *conditions)
    if "max_lag" in lags:
        shop.require(after.main.start <= before.ready + lags["max_lag"], *conditions)
