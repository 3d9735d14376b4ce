"""The tables that both kinds of trajectory share: resources, working time, spreads, deliveries and dates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from zlib import crc32

import numpy as np

from core.compilation.tables import TableBuilder, assign_runs, numbered, numbers, or_never
from core.kernels.layout import NEVER, WINDOW, Numbers
from core.kernels.simulation import layout
from core.kernels.simulation.layout import SPREAD, SimulatedShop
from core.model.calendars import DAY
from core.model.plan_steps import PlanStep
from core.model.resolved_plan import ResolvedPlan
from core.model.units import FULL_RATE
from core.model.work import Mode, Phase
from core.model.working_time import Crew, crew_of, rates
from core.simulation.uncertainty import MEMORYLESS, Uncertainty

#: Beyond three times the plan's length and this, shifts and breakdowns no longer count.
_MARGIN = 14 * DAY
#: Breakdowns that are more frequent are drawn as fewer and longer ones, which cost as much time.
_MOST_BREAKDOWNS = 1_000


def key_of(name: str) -> int:
    """With room after it, for the several draws of one thing."""
    return crc32(name.encode(errors="replace")) << 20


class FloorPlan:
    """Is given steps, and then makes the `SimulatedShop`. Operations are numbered as the plan lists them."""

    def __init__(self, resolved: ResolvedPlan, uncertainty: Uncertainty) -> None:
        self.resolved, self.problem, self._uncertainty = resolved, resolved.problem, uncertainty
        self.horizon = resolved.last + 2 * (resolved.last - self.problem.now) + _MARGIN
        self.operations = numbered(resolved.placed)
        self.resources, self.materials = numbered(self.problem.resources), numbered(self.problem.materials)
        self.receipts = [(name, it) for name, own in self.problem.materials.items() for it in own.receipts]
        #: Those whose work is all planned.
        self.orders: list[str] = []
        self.steps, self._uses = TableBuilder(layout.STEP), TableBuilder(layout.USE)
        self._windows = TableBuilder(WINDOW)
        self._runs: dict[Crew, tuple[int, int]] = {}
        self._kinds: dict[tuple[object, ...], tuple[int, ...]] = {}
        self._spreads: dict[bytes, int] = {}

    def add(self, steps: Iterable[PlanStep]) -> tuple[int, int]:
        """Returns their run."""
        return self.steps.extend(
            [(it.phase.work, *self._kind_of(it), it.phase.interruptible, it.holds_product) for it in steps]
        )

    def floor(self) -> SimulatedShop:
        uncertainty = self._uncertainty
        assets = np.array([self._asset(name) for name in self.resources], layout.ASSET)
        assets["first_unit"] = np.cumsum(assets["capacity"]) - assets["capacity"]
        receipts = [
            (
                key_of(f"{material} {it.delivery or it.at}"),
                it.at,
                self._spread(uncertainty.delays_of(material, it)),
                self.materials[material],
                it.units,
            )
            for material, it in self.receipts
        ]
        dated = list(self._goals())
        goals = np.array([(order, due, 0, 0, weight) for order, due, weight, _ in dated], layout.GOAL)
        assign_runs(goals, "member", [len(members) for *_, members in dated])
        return SimulatedShop(
            now=self.problem.now,
            horizon=self.horizon,
            uptimes=self._spread(MEMORYLESS),
            overruns=self._spread(uncertainty.overruns),
            spreads=np.frombuffer(b"".join(self._spreads), np.int64),
            steps=self.steps.table(),
            uses=self._uses.table(),
            windows=self._windows.table(),
            assets=assets,
            receipts=np.array(receipts, layout.RECEIPT),
            keys=numbers(map(key_of, self.operations)),
            goals=goals,
            members=numbers(member for *_, members in dated for member in members),
            times=np.zeros(len(self.operations) + len(receipts), np.int64),
        )

    def _kind_of(self, step: PlanStep) -> tuple[int, ...]:
        """The fields from `key` to `last_use`, which most steps share with others."""
        activity, mode, phase = step[:3]
        kind: tuple[object, ...] = (
            activity,
            mode.resource,
            mode.units,
            phase.needs,
            phase.rate_resource,
            not phase.work,
        )
        kind = (*kind, step.gauge, mode.work) if step.gauge else kind
        if (fields := self._kinds.get(kind)) is None:
            first, last = self._hours(mode, phase)
            uses = [(self.resources[name], min(units, self._capacity(name))) for name, units in step.uses]
            spread = self._spread(self._uncertainty.factors(mode, step.gauge))
            fields = self._kinds[kind] = (
                key_of(activity),
                spread,
                first,
                last,
                first,
                *self._uses.extend(uses),
            )
        return fields

    def _capacity(self, resource: str) -> int:
        return self.problem.resources[resource].capacity

    def _hours(self, mode: Mode, phase: Phase) -> tuple[int, int]:
        if (crew := crew_of(mode, phase, self.problem.resources)) not in self._runs:
            starts, ends, values = rates(crew, self.problem.now, self.horizon)
            windows = np.zeros(len(starts) + 1, WINDOW)
            windows["start"], windows["end"] = [*starts, self.horizon], [*ends, NEVER]
            windows["rate"] = [*values, FULL_RATE]
            self._runs[crew] = self._windows.append_table(windows)
        return self._runs[crew]

    def _spread(self, values: Numbers) -> int:
        return self._spreads.setdefault(values.astype(np.int64).tobytes(), len(self._spreads) * SPREAD)

    def _asset(self, name: str) -> tuple[int, ...]:
        uncertainty, (first, last) = self._uncertainty, self._hours(Mode(name, 0), Phase(0))
        uptime, repairs = uncertainty.uptime_of(name), uncertainty.repairs.of(name)
        merged = 1 + (self.resolved.last - self.problem.now) // (
            _MOST_BREAKDOWNS * (uptime + int(repairs.mean()) + 1)
        )
        failing = uptime * merged, self._spread(repairs * merged), uncertainty.down.get(name, 0)
        return key_of(f"resource {name}"), self._capacity(name), first, last, first, *failing, 0, 0, 0, 0, 0

    def _goals(self) -> Iterator[tuple[int, int, float, list[int]]]:
        """Order, date, weight and operations, as `weighted_tardiness` has them. A deadline weighs nothing."""
        problem, by_job = self.problem, defaultdict[str, list[int]](list)
        by_order: dict[str, list[tuple[int | None, float, list[int]]]] = defaultdict(list)
        for index, (_, operation, _, _) in enumerate(self.resolved.operations):
            by_job[operation.job].append(index)
            if operation.due is not None or operation.deadline is not None:
                own = by_order[problem.jobs[operation.job].order or operation.job]
                own += [(operation.due, operation.priority, [index]), (operation.deadline, 0.0, [index])]
        for name, members in by_job.items():
            job = problem.jobs[name]
            by_order[job.order or name].append((job.due, job.priority, members))
        blocked = (problem.jobs[problem.operations[it.operation].job] for it in self.resolved.plan.blocked)
        self.orders = sorted(by_order.keys() - {job.order or job.id for job in blocked})
        for number, name in enumerate(self.orders):
            if order := problem.orders.get(name):
                members = sorted({member for *_, own_members in by_order[name] for member in own_members})
                yield number, or_never(order.due), order.priority, members
            yield from ((number, or_never(due), weight, members) for due, weight, members in by_order[name])
