"""Makes a site's dispatch lists in two steps: a copy from the twin, and then the work on any thread."""

import math
from dataclasses import dataclass, field, replace

from core.errors import ExtensionError
from core.model.plan import Plan
from core.model.problem import Problem
from core.solve import Scheduler
from twin_state.aggregate.twin import Twin
from twin_state.errors import NotFound
from twin_state.messages.outputs import DispatchListsDocument
from twin_state.messages.records import show_time
from twin_state.problem.causes import Cause
from twin_state.queries.dispatch_list import LIVE_COLUMNS, TIMED_COLUMNS, DispatchRow, dispatch_list
from twin_state.queries.dispatch_warnings import RESOURCE_DOWN, dispatch_warnings
from twin_state.queries.live_rows import Ordered, live_rows
from twin_state.queries.released_work import only_released


@dataclass(frozen=True)
class DispatchLists:
    """The lists of all resources or of one, at one instant."""

    version: int
    execution: str
    now: int
    resources: frozenset[str]
    rows: list[DispatchRow]
    warnings: list[Cause]

    @property
    def columns(self) -> tuple[str, ...]:
        return TIMED_COLUMNS if self.execution == "timed" else LIVE_COLUMNS

    def of_resource(self, resource: str | None) -> "DispatchLists":
        """Returns the list of one resource, or all lists for None. Raises `NotFound` for an unknown one."""
        if resource is None:
            return self
        if self.version and resource not in self.resources:
            raise NotFound(f"there is no resource {resource!r}")
        rows = [row for row in self.rows if row.resource == resource]
        return replace(self, rows=rows, warnings=self.warnings_for(resource))

    def warnings_for(self, resource: str) -> list[Cause]:
        """Returns the warnings without those that other resources are down."""
        return [
            warning
            for warning in self.warnings
            if warning.kind != RESOURCE_DOWN or warning.subject == resource
        ]

    def document(self) -> DispatchListsDocument:
        return {
            "version": self.version,
            "execution": self.execution,
            "as_of": show_time(self.now),
            "warnings": [warning.document() for warning in self.warnings],
            "rows": [row.document(self.columns) for row in self.rows],
        }


@dataclass(frozen=True)
class DispatchBasis:
    """All that the lists are made from. It shares nothing that the twin will change."""

    #: These are complete, unless there is a problem to work the rows out from.
    lists: DispatchLists
    problem: Problem | None = None
    ordered: dict[str, Ordered] = field(default_factory=dict)
    #: Why the site cannot be planned at all, if an extension has failed on its plant.
    failure: str | None = None

    @classmethod
    def of(cls, twin: Twin, clock: float = 0) -> "DispatchBasis":
        """Copies from the twin. Its own clock stands still between inputs, so `clock` may be later."""
        now = max(twin.now, math.floor(clock))
        shop = twin.update_shop()
        lists = DispatchLists(
            version=twin.proposals.version,
            execution=twin.settings.execution,
            now=now,
            resources=frozenset(shop.setup.resources if shop else ()),
            rows=dispatch_list(twin) if twin.settings.is_timed else [],
            warnings=dispatch_warnings(twin, now),
        )
        if shop is None or not has_live_lists(twin):
            return cls(lists)
        problem = twin.situation(now=now).problem
        orders = ((name, shop.order_of(name)) for name in problem.released if name in problem.operations)
        ordered = {name: Ordered(order.id, order.quantities.get(name)) for name, order in orders if order}
        return cls(lists, problem, ordered, shop.setup.failure)

    def build(self) -> DispatchLists:
        """Returns the lists. With a problem, that takes the scheduler's kernels."""
        if self.problem is None:
            return self.lists
        problem = only_released(self.problem)
        warnings = self.lists.warnings
        try:
            if self.failure:
                raise ExtensionError(self.failure)
            expected = Scheduler(problem).projection
        except ExtensionError as error:
            expected = Plan(())
            warnings = [*warnings, Cause("no_times", "", f"No times can be worked out: {error}")]
        return replace(self.lists, rows=live_rows(problem, expected, self.ordered), warnings=warnings)


def has_live_lists(twin: Twin) -> bool:
    return twin.proposals.version > 0 and not twin.settings.is_timed
