"""Caches the what-if plans, boards and dispatch lists that this process has computed. None is stored."""

import asyncio
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool

from plantwin.service.calls import query_twin, wait_for_scheduler
from streams.runner import Runner
from twin_state.aggregate.twin import Twin
from twin_state.commands import what_if
from twin_state.commands.planner_commands import scenario_at
from twin_state.commands.what_if import WhatIf
from twin_state.errors import Conflict, NotFound
from twin_state.problem.pins import merge_pins
from twin_state.queries.board import Board, RecentHistory
from twin_state.queries.dispatch import DispatchBasis, DispatchLists
from twin_state.review.doing_nothing import doing_nothing
from twin_state.scenarios.scenario import ScenarioBasis

T = TypeVar("T")

_MAX_WHAT_IFS = 48
_MAX_BOARDS = 8
_MAX_CONCURRENT_SEARCHES = 2
#: While the journal does not grow, dispatch lists are reused for at most this long.
_DISPATCH_SECONDS = 5


class LruCache(OrderedDict[Hashable, Any]):
    """A bounded mapping that drops the entry that was least recently put or computed."""

    def __init__(self, capacity: int) -> None:
        super().__init__()
        self._capacity = capacity

    def put(self, key: Hashable, value: object) -> None:
        self[key] = value
        self.move_to_end(key)
        while len(self) > self._capacity:
            self.popitem(last=False)

    async def compute_once(self, key: Hashable, compute: Callable[[], Awaitable[T]]) -> T:
        """Returns the result of `compute`. All callers with one key share one run, unless that fails."""
        task: asyncio.Future[T] = self.get(key) or asyncio.ensure_future(compute())
        self.put(key, task)
        try:
            # A caller that is cancelled must not cancel the run for the others.
            return await asyncio.shield(task)
        except Exception:
            self.pop(key, None)
            raise


class PlanCache:
    """Runs the searches for what-if plans, and keeps recent plans and boards. Only the event loop uses it."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._search_slots = asyncio.Semaphore(_MAX_CONCURRENT_SEARCHES)
        #: A scenario's plan by site, id and revision; and the alternatives to a proposal.
        self.what_ifs = LruCache(_MAX_WHAT_IFS)
        self._boards = LruCache(_MAX_BOARDS)
        self._dispatch_lists = LruCache(_MAX_BOARDS)

    async def search(self, run_search: Callable[[], T]) -> T:
        """Runs a search on a thread, once the scheduler is ready and a slot is free."""
        await wait_for_scheduler(self._runner)
        async with self._search_slots:
            return await run_in_threadpool(run_search)

    async def solution_of(self, site: str, scenario: str, expected_revision: int | None = None) -> WhatIf:
        """Returns the plan of a scenario's latest revision. Raises `Conflict` if it has to be solved."""
        revision = await query_twin(
            self._runner, site, lambda twin: scenario_at(twin, scenario, expected_revision)["revision"]
        )
        solution = self.what_ifs.get((site, scenario, revision))
        if solution is None:
            raise Conflict(f"{scenario} has no plan since it was last changed, or none any more; solve it")
        assert isinstance(solution, WhatIf)
        return solution

    async def what_if_of(self, site: str, plan: str) -> WhatIf | None:
        """Returns the solution of the scenario that `plan` names, or None if it names no scenario."""
        if plan in ("current", "proposal"):
            return None
        return await self.solution_of(site, plan)

    async def alternatives(self, site: str, proposal: str) -> dict[str, WhatIf]:
        """Returns the alternatives to a proposal by name. One that is not open has none."""

        def basis_while_open(twin: Twin) -> ScenarioBasis:
            status = twin.proposals.header(proposal)["status"]
            if status != "open":
                raise Conflict(f"{proposal} was {status}")
            return ScenarioBasis.of(twin)

        async def find_alternatives() -> dict[str, WhatIf]:
            basis = await query_twin(self._runner, site, basis_while_open)
            context = basis.context
            return await self.search(lambda: dict(what_if.alternatives(context)))

        header = await query_twin(self._runner, site, lambda twin: twin.proposals.header(proposal))
        if header["status"] != "open":
            return {}
        return await self.what_ifs.compute_once((site, "alternatives", header["record"]), find_alternatives)

    async def board(self, site: str, plan: str) -> Board:
        """Returns the board of `current` (doing nothing), `proposal` (the open one) or a scenario's id."""
        solution = await self.what_if_of(site, plan)

        async def build() -> Board:
            await wait_for_scheduler(self._runner)
            basis, past = await query_twin(
                self._runner, site, lambda twin: (ScenarioBasis.of(twin), RecentHistory.of(twin))
            )
            return await run_in_threadpool(_build_board, plan, solution, basis, past)

        # A board is out of date once the journal has grown, or its scenario has been solved again.
        position = await query_twin(self._runner, site, lambda twin: twin.position)
        solution_id = id(solution) if solution else None
        return await self._boards.compute_once((site, plan, solution_id, position), build)

    async def dispatch_lists(self, site: str) -> DispatchLists:
        """Returns the lists of all resources. Only live ones wait for the scheduler."""
        runner = self._runner

        async def build() -> DispatchLists:
            basis = await query_twin(runner, site, lambda twin: DispatchBasis.of(twin, runner.clock()))
            if basis.problem:
                await wait_for_scheduler(runner)
            return await run_in_threadpool(basis.build)

        position = await query_twin(runner, site, lambda twin: twin.position)
        key = (site, position, runner.clock() // _DISPATCH_SECONDS)
        return await self._dispatch_lists.compute_once(key, build)


def _build_board(plan: str, solution: WhatIf | None, basis: ScenarioBasis, past: RecentHistory) -> Board:
    context = basis.context
    pins = context.situation.pins
    if solution:
        return Board(past, solution.problem, solution.plan, merge_pins(pins, solution.pins))
    if plan == "current":
        return Board(past, *doing_nothing(context), pins)
    if not (context.is_open and context.latest_proposal):
        raise NotFound("no proposal is open")
    retimed = context.retime(context.latest_proposal, 0)
    proposal_pins = context.latest_proposal.document.get("pins", {})
    return Board(past, retimed.problem, retimed.plan, merge_pins(pins, proposal_pins))


async def _plan_cache_of(request: Request) -> PlanCache:
    plan_cache: PlanCache = request.app.state.plan_cache
    return plan_cache


PlanCacheDep = Annotated[PlanCache, Depends(_plan_cache_of)]
