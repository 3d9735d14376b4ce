"""Builds the tables that following a plan and dispatching by a rule share.

They hold the steps, the resources with their working time, the distributions, deliveries and due dates.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from zlib import crc32

import numpy as np

from core.compilation.tables import TableBuilder, assign_runs, int_array, numbered, or_never
from core.kernels.layout import NEVER, WINDOW, Numbers, Records
from core.kernels.simulation import layout
from core.kernels.simulation.layout import QUANTILE_COUNT, SimulatedShop
from core.model.calendars import DAY
from core.model.plan_steps import PlanStep
from core.model.resolved_plan import ResolvedPlan
from core.model.units import FULL_RATE
from core.model.work import Mode, Phase
from core.model.working_time import Crew, crew_of, crew_rates
from core.simulation.uncertainty import STANDARD_EXPONENTIAL, Uncertainty

#: Beyond three times the plan's length and this margin, shifts and breakdowns no longer count.
_HORIZON_MARGIN = 14 * DAY
#: A resource that would fail more often within the plan gets fewer and longer breakdowns, which cost as much.
_MOST_BREAKDOWNS = 1_000

#: (due date, weight, the numbers of the operations that should be ready by then)
_DueDate = tuple[int | None, float, list[int]]


def _draw_key(name: str) -> int:
    """Returns the key of a thing's random draws. The keys just after it are free for its further draws."""
    return crc32(name.encode(errors="replace")) << 20


class ShopBuilder:
    """Collects the steps of a simulation, and then builds its `SimulatedShop`.

    Operations are numbered in the order in which the plan lists them.
    """

    def __init__(self, resolved: ResolvedPlan, uncertainty: Uncertainty) -> None:
        problem = resolved.problem
        self.resolved = resolved
        self.problem = problem
        self._uncertainty = uncertainty
        self._plan_length = resolved.last - problem.now
        self.horizon = resolved.last + 2 * self._plan_length + _HORIZON_MARGIN
        self.operation_numbers = numbered(resolved.placed)
        self.resource_numbers = numbered(problem.resources)
        self.material_numbers = numbered(problem.materials)
        #: Each receipt with the name of its material.
        self.receipts = [
            (name, receipt) for name, material in problem.materials.items() for receipt in material.receipts
        ]
        #: The orders whose work is all planned. `build` fills this in.
        self.orders: list[str] = []
        self._steps = TableBuilder(layout.STEP)
        self._uses = TableBuilder(layout.USE)
        self._windows = TableBuilder(WINDOW)
        self._window_runs: dict[Crew, tuple[int, int]] = {}
        self._shared_fields_cache: dict[tuple[object, ...], tuple[int, ...]] = {}
        #: The bytes of each distinct distribution, with the index of its first quantile.
        self._distributions: dict[bytes, int] = {}

    def add_steps(self, steps: Iterable[PlanStep]) -> tuple[int, int]:
        """Adds steps to the shop's table, and returns their run."""
        rows = [
            (step.phase.work, *self._shared_fields(step), step.phase.interruptible, step.holds_product)
            for step in steps
        ]
        return self._steps.extend(rows)

    def build(self) -> SimulatedShop:
        # All of these come first, since they add to the windows and the distributions.
        resources = self._resource_table()
        receipts = self._receipt_table()
        uptime_distribution = self._add_distribution(STANDARD_EXPONENTIAL)
        overrun_distribution = self._add_distribution(self._uncertainty.overruns)
        due_dates, due_date_members = self._due_date_tables()
        return SimulatedShop(
            now=self.problem.now,
            horizon=self.horizon,
            uptime_distribution=uptime_distribution,
            overrun_distribution=overrun_distribution,
            quantiles=np.frombuffer(b"".join(self._distributions), np.int64),
            steps=self._steps.table(),
            uses=self._uses.table(),
            windows=self._windows.table(),
            resources=resources,
            receipts=receipts,
            operation_keys=int_array(map(_draw_key, self.operation_numbers)),
            due_dates=due_dates,
            due_date_members=due_date_members,
            ready_times=np.zeros(len(self.operation_numbers) + len(receipts), np.int64),
        )

    def _shared_fields(self, step: PlanStep) -> tuple[int, ...]:
        """Returns a step's fields from `key` to `last_use`, which most steps share with others."""
        activity, mode, phase = step[:3]
        signature: tuple[object, ...] = (
            activity,
            mode.resource,
            mode.units,
            phase.needs,
            phase.rate_resource,
            not phase.work,
        )
        if step.observed_work:
            signature += (step.observed_work, mode.work)
        fields = self._shared_fields_cache.get(signature)
        if fields is None:
            fields = self._shared_fields_cache[signature] = self._add_shared_fields(step)
        return fields

    def _add_shared_fields(self, step: PlanStep) -> tuple[int, ...]:
        first_window, last_window = self._add_windows(step.mode, step.phase)
        distribution = self._add_distribution(
            self._uncertainty.work_factors_of(step.mode, step.observed_work)
        )
        first_use, last_use = self._uses.extend(
            (self.resource_numbers[name], min(units, self.problem.resources[name].capacity))
            for name, units in step.uses
        )
        key = _draw_key(step.activity)
        window_cursor = first_window
        return key, distribution, first_window, last_window, window_cursor, first_use, last_use

    def _add_windows(self, mode: Mode, phase: Phase) -> tuple[int, int]:
        """Returns the run of a phase's working windows, which are added if they are new.

        The last window begins at the horizon and never ends.
        """
        crew = crew_of(mode, phase, self.problem.resources)
        if crew not in self._window_runs:
            starts, ends, window_rates = crew_rates(crew, self.problem.now, self.horizon)
            windows = np.zeros(len(starts) + 1, WINDOW)
            windows["start"] = [*starts, self.horizon]
            windows["end"] = [*ends, NEVER]
            windows["rate"] = [*window_rates, FULL_RATE]
            self._window_runs[crew] = self._windows.append_table(windows)
        return self._window_runs[crew]

    def _add_distribution(self, quantiles: Numbers) -> int:
        """Returns the index of a distribution's first quantile. Equal distributions are stored once."""
        next_index = len(self._distributions) * QUANTILE_COUNT
        return self._distributions.setdefault(quantiles.astype(np.int64).tobytes(), next_index)

    def _resource_table(self) -> Records:
        table = TableBuilder(layout.RESOURCE)
        first_unit = 0
        for name, resource in self.problem.resources.items():
            first_window, last_window = self._add_windows(Mode(name, 0), Phase(0))
            mean_uptime, repairs = self._breakdowns_of(name)
            table.add(
                key=_draw_key(f"resource {name}"),
                capacity=resource.capacity,
                first_window=first_window,
                last_window=last_window,
                window_cursor=first_window,
                mean_uptime=mean_uptime,
                repair_distribution=self._add_distribution(repairs),
                expected_up_at=self._uncertainty.down_until.get(name, 0),
                first_unit=first_unit,
            )
            first_unit += resource.capacity
        return table.table()

    def _breakdowns_of(self, resource: str) -> tuple[int, Numbers]:
        """Returns a resource's mean uptime and its repair times, both scaled up if it fails too often."""
        mean_uptime = self._uncertainty.mean_uptime_of(resource)
        repairs = self._uncertainty.repairs.of(resource)
        mean_cycle = mean_uptime + int(repairs.mean()) + 1
        scale = 1 + self._plan_length // (_MOST_BREAKDOWNS * mean_cycle)
        return mean_uptime * scale, repairs * scale

    def _receipt_table(self) -> Records:
        rows = []
        for material, receipt in self.receipts:
            key = _draw_key(f"{material} {receipt.delivery or receipt.at}")
            delay_distribution = self._add_distribution(self._uncertainty.delays_of(material, receipt))
            rows.append((key, receipt.at, delay_distribution, self.material_numbers[material], receipt.units))
        return np.array(rows, layout.RECEIPT)

    def _due_date_tables(self) -> tuple[Records, Numbers]:
        """Returns the due dates of the orders that have no blocked work, and all their members."""
        by_order = self._due_dates_by_order()
        self.orders = sorted(by_order.keys() - self._blocked_orders())
        rows = []
        member_counts = []
        all_members = []
        for number, name in enumerate(self.orders):
            for due, weight, members in self._with_due_date_of_order(name, by_order[name]):
                rows.append((number, or_never(due), 0, 0, weight))
                member_counts.append(len(members))
                all_members += members
        due_dates = np.array(rows, layout.DUE_DATE)
        assign_runs(due_dates, "member", member_counts)
        return due_dates, int_array(all_members)

    def _due_dates_by_order(self) -> dict[str, list[_DueDate]]:
        """Returns the due dates of each order's operations and jobs, weighted as in `weighted_tardiness`.

        A deadline is a due date that weighs nothing: missing it makes the order late, but adds no tardiness.
        """
        jobs = self.problem.jobs
        by_order: dict[str, list[_DueDate]] = defaultdict(list)
        members_by_job: dict[str, list[int]] = defaultdict(list)
        for number, (_, operation, _, _) in enumerate(self.resolved.operations):
            members_by_job[operation.job].append(number)
            if operation.due is not None or operation.deadline is not None:
                due_dates = by_order[jobs[operation.job].order or operation.job]
                due_dates.append((operation.due, operation.priority, [number]))
                due_dates.append((operation.deadline, 0.0, [number]))
        for name, members in members_by_job.items():
            job = jobs[name]
            by_order[job.order or name].append((job.due, job.priority, members))
        return by_order

    def _with_due_date_of_order(self, name: str, due_dates: list[_DueDate]) -> Iterator[_DueDate]:
        """Yields an order's own due date, unless it is a job by itself, and then those of its parts."""
        if order := self.problem.orders.get(name):
            all_members = {member for _, _, members in due_dates for member in members}
            yield order.due, order.priority, sorted(all_members)
        yield from due_dates

    def _blocked_orders(self) -> set[str]:
        problem = self.problem
        operations = (problem.operations[blocked.operation] for blocked in self.resolved.plan.blocked)
        jobs = (problem.jobs[operation.job] for operation in operations)
        return {job.order or job.id for job in jobs}
