"""Adapts a user's extension to the interface that the scheduler and the checker know."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from core.errors import ExtensionError, InputError
from core.extensions import interface
from core.model.changeovers import on_machine
from core.model.plan import Plan
from core.model.problem import ExtensionVerdict, Hooks, Problem
from core.model.work import MACHINE_PLACEHOLDER, Activity, Operation
from core.plant import ActivitySpec
from core.resolve.modes import stage_of, with_work

#: The most seconds that a hook's changeover can take. `core.kernels.decoding.placement` has the same limit.
_MAX_CHANGEOVER_SECONDS = 3e9
#: The arrays of `interface.Plan`.
_PLAN_COLUMNS = ("resource", "start", "end", "ready", "present")


@contextmanager
def errors_attributed_to(name: str) -> Iterator[None]:
    """Reports whatever goes wrong in an extension's code as an `ExtensionError` under its name."""
    try:
        yield
    except ExtensionError:
        raise
    except InputError as error:
        raise ExtensionError(f"extension {name}: {error}") from None
    except Exception as error:
        raise ExtensionError(f"extension {name} failed: {error!r}") from error


class _Visit(NamedTuple):
    """A visit is an operation on a machine. Visits sort by machine: running, then paused, then unstarted."""

    machine: str
    is_unstarted: bool
    is_paused: bool
    start: int
    operation: str


class LoadedExtension:
    """Wraps an instance of a user's `Extension` as an `ActiveExtension`."""

    def __init__(self, name: str, instance: interface.Extension, activity: ActivitySpec | None) -> None:
        self.name = name
        self.instance = instance
        # Hooks are read from the class, so that they are never bound to the instance.
        self._class = type(instance)
        self.measures = tuple(instance.measures)
        self.filters = self._class.allows is not None
        self.machines = frozenset(instance.machines if activity else ())
        self.activity: Activity | None = None
        if activity:
            (resolved,) = stage_of([activity], MACHINE_PLACEHOLDER, 1)
            self.activity = resolved._replace(id=f"{name}: {activity.id}")

    def check(self, operation: Operation) -> None:
        """Raises `ExtensionError` if the extension refuses the operation."""
        if self._class.check_operation is not interface.Extension.check_operation:
            with errors_attributed_to(self.name):
                self.instance.check_operation(_operation_view(operation))

    def compile(self, problem: Problem, operations: Sequence[Operation]) -> Hooks:
        """Builds the tables and compiles the hooks, which know operations by their index in this list."""
        # This import loads numba, which checking a plan does not need.
        from core.extensions.compiling import address_of, bundle_of

        tables = bundle_of(self._tables(problem, operations))

        def address(hook: Callable[..., Any] | None, kind: str) -> int:
            return address_of(self.name, hook, kind, tables)

        measures = {name: address(hook, "measure") for name, hook in self.instance.measures.items()}
        return Hooks(
            tables,
            allows=address(self._class.allows, "allows"),
            signal=address(self._class.signal, "signal"),
            changeover=address(self._class.changeover, "changeover"),
            violation=address(self._class.violation, "measure"),
            measures=measures,
        )

    def judge(self, problem: Problem, plan: Plan) -> ExtensionVerdict:
        """Runs the hooks as plain Python on a finished plan."""
        tables = SimpleNamespace(**self._tables(problem, list(problem.operations.values())))
        view = _plan_view(problem, plan)
        with errors_attributed_to(self.name):
            measures = {name: _finite(hook(view, tables)) for name, hook in self.instance.measures.items()}
            objection = None
            if self._class.violation is not None and _finite(self._class.violation(view, tables)) > 0:
                objection = str(self.instance.explain(view, tables))
            return ExtensionVerdict(measures, objection, dict(self._changeovers(problem, plan, tables)))

    def _tables(self, problem: Problem, operations: Sequence[Operation]) -> dict[str, Any]:
        resources = problem.resources.values()
        work = interface.Work(
            now=problem.now,
            operations=[_operation_view(operation) for operation in operations],
            resources=list(problem.resources),
            last_families=[resource.families[-1] if resource.families else None for resource in resources],
            last_operations=[resource.last and _operation_view(resource.last) for resource in resources],
        )
        with errors_attributed_to(self.name):
            return {name: _numeric_table(name, value) for name, value in self.instance.tables(work).items()}

    def _changeovers(self, problem: Problem, plan: Plan, tables: Any) -> Iterator[tuple[str, Activity]]:
        """Yields each operation before which the `changeover` hook asks for work, with that activity."""
        hook = self._class.changeover
        if self.activity is None or hook is None:
            return
        numbers = {name: number for number, name in enumerate(problem.operations)}
        resources = list(problem.resources)
        for machine, visits in groupby(self._visits(problem, plan), key=lambda visit: visit.machine):
            activity = on_machine(self.activity, machine)
            previous = -1
            for visit in visits:
                number = numbers[visit.operation]
                if visit.is_unstarted:
                    seconds = _finite(hook(tables, resources.index(machine), previous, number))
                    if seconds > 0:
                        yield visit.operation, _with_seconds(activity, seconds)
                previous = number

    def _visits(self, problem: Problem, plan: Plan) -> list[_Visit]:
        """Returns the operations with work on the extension's machines, in each machine's order."""
        visits = []
        for placed in plan.operations:
            if placed.resource in self.machines:
                operation = problem.operations[placed.id]
                if operation.mode_at(placed.resource, placed.mode).work:
                    is_unstarted = operation.started is None
                    visits.append(
                        _Visit(placed.resource, is_unstarted, operation.paused, placed.start, placed.id)
                    )
        return sorted(visits)


def _with_seconds(activity: Activity, seconds: float) -> Activity:
    work = math.ceil(min(seconds, _MAX_CHANGEOVER_SECONDS))
    return activity._replace(modes=tuple(with_work(mode, [work]) for mode in activity.modes))


def _operation_view(operation: Operation) -> interface.Operation:
    return interface.Operation(
        operation.id,
        operation.job,
        operation.family,
        operation.priority,
        operation.release,
        operation.due,
        operation.attributes or {},
        tuple(mode.resource for mode in operation.modes),
        tuple(mode.work for mode in operation.modes),
    )


def _plan_view(problem: Problem, plan: Plan) -> Any:
    """Returns a plan as the arrays of `interface.Plan`."""
    resource_numbers = {name: number for number, name in enumerate(problem.resources)}
    blocked = {entry.operation for entry in plan.blocked}
    rows = []
    for name in problem.operations:
        if placed := plan.placements.get(name):
            rows.append((resource_numbers[placed.resource], placed.start, placed.end, placed.ready, 1))
        else:
            # Work that is neither placed nor blocked belongs to a route that was not taken.
            rows.append((-1, 0, 0, 0, name in blocked))
    columns = np.array(rows, np.int64).reshape(-1, len(_PLAN_COLUMNS)).T
    return SimpleNamespace(**dict(zip(_PLAN_COLUMNS, columns, strict=True)))


def _numeric_table(name: str, value: Any) -> Any:
    """Converts a table to a Python number, or to an array of 64-bit floats or integers."""
    array = np.array(value)
    if not name.isidentifier() or array.dtype.kind not in "biuf":
        raise InputError(f"table {name!r} should have a Python name and hold only numbers, not None or text")
    if not array.ndim:
        return array.item() + 0  # Adding zero turns a bool into an int.
    return array.astype(np.float64 if array.dtype.kind == "f" else np.int64)


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise InputError(f"a hook gave {value}, not a finite number")
    return float(value)
