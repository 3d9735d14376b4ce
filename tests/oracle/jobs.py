"""Models routes, activities, precedence, time windows and material (equations 1 and 6 to 10)."""

from dataclasses import dataclass, field

from ortools.sat.python import cp_model

from tests.oracle.document import lags_of, links_of, modes_of
from tests.oracle.tasks import Task


@dataclass
class Activity:
    """A preparation, a follow-up or a changeover of an operation."""

    id: str
    kind: str
    task: Task
    #: For each option of the task, the index of its mode in the document's list.
    mode_numbers: list


@dataclass
class Operation:
    """An operation's entry in the plant document, with its variables."""

    document: dict
    job: dict
    #: Whether it lies on the route that its job takes.
    present: cp_model.IntVar
    main: Task
    #: When its product is ready for its successors.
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
        """Lists the tasks of its activities of these kinds."""
        return [activity.task for activity in self.activities if activity.kind in kinds]


def add_routes(shop, plant):
    """Makes each job with routes take exactly one. Returns a flag for each route, by job and route."""
    routes = {
        job["id"]: {route["id"]: shop.new_flag() for route in job["routes"]}
        for job in plant["jobs"]
        if "routes" in job
    }
    for flags in routes.values():
        shop.model.add_exactly_one(flags.values())
    return routes


def add_operations(shop, plant, routes):
    """Adds all operations and the precedence between them. Returns the operations by id."""
    operations = {}
    for job in plant["jobs"]:
        for document in job["operations"]:
            route_flags = [
                routes[job["id"]][route["id"]]
                for route in job.get("routes", [])
                if document["id"] in route["operations"]
            ]
            # An operation that no route names is always present.
            present = shop.any_of(route_flags or [1])
            operations[document["id"]] = _add_operation(shop, document, job, present)
    for job in plant["jobs"]:
        _add_predecessors(shop, job, operations)
    return operations


def add_materials(shop, plant, operations):
    """Keeps the stock of each material from falling below zero."""
    for material in plant.get("materials", []):
        # A change is a time, an amount, and whether it happens.
        changes = [(0, material.get("stock", 0), True)]
        changes += [(receipt["at"], receipt["quantity"], True) for receipt in material.get("receipts", [])]
        for operation in operations.values():
            if consumed := operation.document.get("consumes", {}).get(material["id"]):
                changes.append((operation.main.start, -consumed, operation.present))
            if produced := operation.document.get("produces", {}).get(material["id"]):
                changes.append((operation.ready, produced, operation.present))
        times, amounts, active = zip(*changes, strict=True)
        shop.model.add_reservoir_constraint_with_active(times, amounts, active, 0, sum(map(abs, amounts)))


def _add_operation(shop, document, job, present):
    main = shop.add_task(document["modes"], document.get("interruptible", True))
    shop.model.add(sum(option.chosen for option in main.options) == present)
    operation = Operation(document, job, present, main, shop.new_instant())
    shop.require(main.start >= operation.release, present)
    for task in _add_activities(shop, operation, "preparation"):
        shop.require(task.start >= operation.release, present)
        shop.require(task.end <= main.start, present)
    product_held_until = [main.end]
    follow_ups = _add_activities(shop, operation, "follow_up")
    for activity, task in zip(document.get("follow_up", []), follow_ups, strict=True):
        shop.require(task.start >= main.end, present)
        if activity.get("holds_product"):
            product_held_until.append(task.end)
    shop.model.add_max_equality(operation.ready, product_held_until)
    for owner in (document, job):
        if "deadline" in owner:
            shop.require(operation.ready <= owner["deadline"], present)
    return operation


def _add_activities(shop, operation, kind):
    """Adds an operation's preparation or its follow-up. Returns the tasks in the document's order."""
    tasks = {}
    for activity in operation.document.get(kind, []):
        # Where an activity runs may depend on its operation's machine, so it has its modes once for each.
        variants = [
            (machine, number, mode)
            for machine in operation.machines
            for number, mode in enumerate(modes_of(activity, machine))
        ]
        _, mode_numbers, modes = zip(*variants, strict=True)
        task = shop.add_task(modes, activity.get("interruptible", True))
        flags_by_machine = {machine: [] for machine in operation.machines}
        for (machine, _, _), option in zip(variants, task.options, strict=True):
            flags_by_machine[machine].append(option.chosen)
        for machine, flags in flags_by_machine.items():
            shop.model.add(sum(flags) == sum(operation.main.flags_on(machine)))

        # By default an activity follows the one that is listed before it.
        for predecessor in activity.get("predecessors", list(tasks)[-1:]):
            shop.require(task.start >= tasks[predecessor].end, operation.present)
        tasks[activity["id"]] = task
        operation.activities.append(Activity(activity["id"], kind, task, mode_numbers))
    return list(tasks.values())


def _add_predecessors(shop, job, operations):
    """Makes each operation follow those that it names, or else the last present one before it in its job."""
    listed = [operations[document["id"]] for document in job["operations"]]
    for position, operation in enumerate(listed):
        for link in links_of(operation.document):
            _add_precedence(shop, operations[link["id"]], operation, link)
        if "predecessors" not in operation.document:
            for earlier in range(position):
                skipped = [~between.present for between in listed[earlier + 1 : position]]
                _add_precedence(shop, listed[earlier], operation, lags_of(operation.document), *skipped)


def _add_precedence(shop, before, after, lags, *conditions):
    conditions = (before.present, after.present, *conditions)
    shop.require(after.main.start >= before.ready + lags.get("min_lag", 0), *conditions)
    if "max_lag" in lags:
        shop.require(after.main.start <= before.ready + lags["max_lag"], *conditions)
