"""An extension in use: the user's object, behind the face that the scheduler and the checker know."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from types import SimpleNamespace
from typing import Any

import numpy as np

from core import plant as file
from core.errors import ExtensionError, InputError
from core.extensions import interface
from core.model.changeovers import on_machine
from core.model.plan import Plan
from core.model.problem import ExtensionVerdict, Hooks, Problem
from core.model.work import THE_MACHINE, Activity, Operation
from core.resolve.modes import stage_of, with_work

#: As `core.kernels.decoding.placement` caps it.
_MOST_ADDED = 3e9


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Whatever goes wrong in an extension's code is reported under its name."""
    try:
        yield
    except ExtensionError:
        raise
    except InputError as error:
        raise ExtensionError(f"extension {name}: {error}") from None
    except Exception as error:
        raise ExtensionError(f"extension {name} failed: {error!r}") from error


class Loaded:
    def __init__(self, name: str, own: interface.Extension, activity: file.ActivitySpec | None) -> None:
        self.name, self.own, self._kind = name, own, type(own)
        self.measures = tuple(own.measures)
        self.filters = self._kind.allows is not None
        self.machines = frozenset(own.machines if activity else ())
        self.activity: Activity | None = None
        if activity:
            self.activity = stage_of([activity], THE_MACHINE, 1)[0]._replace(id=f"{name}: {activity.id}")

    def check(self, operation: Operation) -> None:
        if self._kind.check_operation is not interface.Extension.check_operation:
            with blaming(self.name):
                self.own.check_operation(_shown(operation))

    def compile(self, problem: Problem, operations: Sequence[Operation]) -> Hooks:
        from core.extensions.compiling import (
            address_of,
            bundle_of,
        )  # Loads numba, which a check does not need.

        data, kind = bundle_of(self._tables(problem, operations)), self._kind

        def code(hook: Callable[..., Any] | None, role: str) -> int:
            return address_of(self.name, hook, role, data)

        measures = {name: code(hook, "measure") for name, hook in self.own.measures.items()}
        roles = code(kind.allows, "allows"), code(kind.signal, "signal"), code(kind.changeover, "changeover")
        return Hooks(data, *roles, code(kind.violation, "measure"), measures)

    def judge(self, problem: Problem, plan: Plan) -> ExtensionVerdict:
        operations = list(problem.operations.values())
        tables, view = SimpleNamespace(**self._tables(problem, operations)), _view(problem, plan)
        with blaming(self.name):
            measures = {name: _finite(hook(view, tables)) for name, hook in self.own.measures.items()}
            objects = self._kind.violation is not None and _finite(self._kind.violation(view, tables)) > 0
            objection = str(self.own.explain(view, tables)) if objects else None
            return ExtensionVerdict(measures, objection, dict(self._activities(problem, plan, tables)))

    def _tables(self, problem: Problem, operations: Sequence[Operation]) -> dict[str, Any]:
        families = [it.families[-1] if it.families else None for it in problem.resources.values()]
        lasts = [it.last and _shown(it.last) for it in problem.resources.values()]
        work = interface.Work(
            problem.now, [_shown(it) for it in operations], list(problem.resources), families, lasts
        )
        with blaming(self.name):
            return {name: _numeric(name, value) for name, value in self.own.tables(work).items()}

    def _activities(self, problem: Problem, plan: Plan, tables: Any) -> Iterator[tuple[str, Activity]]:
        if self.activity is None or (hook := self._kind.changeover) is None:
            return
        numbers, resources = {name: it for it, name in enumerate(problem.operations)}, list(problem.resources)
        turns = sorted(
            (it.resource, operation.started is None, operation.paused, it.start, it.id)
            for it in plan.operations
            if it.resource in self.machines
            and (operation := problem.operations[it.id]).mode_at(it.resource, it.mode).work
        )
        for machine, line in groupby(turns, key=lambda turn: turn[0]):
            previous, activity = -1, on_machine(self.activity, machine)
            for _, is_unstarted, _, _, name in line:
                work = (
                    _finite(hook(tables, resources.index(machine), previous, numbers[name]))
                    if is_unstarted
                    else 0
                )
                if work > 0:
                    modes = (with_work(mode, [math.ceil(min(work, _MOST_ADDED))]) for mode in activity.modes)
                    yield name, activity._replace(modes=tuple(modes))
                previous = numbers[name]


def _shown(it: Operation) -> interface.Operation:
    modes = tuple(mode.resource for mode in it.modes), tuple(mode.work for mode in it.modes)
    return interface.Operation(
        it.id, it.job, it.family, it.priority, it.release, it.due, it.attributes or {}, *modes
    )


def _view(problem: Problem, plan: Plan) -> Any:
    resources, blocked = (
        {name: it for it, name in enumerate(problem.resources)},
        {it.operation for it in plan.blocked},
    )
    rows = [
        (resources[it.resource], it.start, it.end, it.ready, 1)
        if (it := plan.placements.get(name))
        else (-1, 0, 0, 0, name in blocked)
        for name in problem.operations
    ]
    columns = np.array(rows, np.int64).reshape(-1, 5).T
    return SimpleNamespace(
        **dict(zip(("resource", "start", "end", "ready", "present"), columns, strict=True))
    )


def _numeric(name: str, value: Any) -> Any:
    array = np.array(value)
    if not name.isidentifier() or array.dtype.kind not in "biuf":
        raise InputError(f"table {name!r} should have a Python name and hold only numbers, not None or text")
    return (
        array.astype(np.float64 if array.dtype.kind == "f" else np.int64) if array.ndim else array.item() + 0
    )


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise InputError(f"a hook gave {value}, not a finite number")
    return float(value)
