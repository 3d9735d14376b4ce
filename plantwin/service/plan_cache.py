"""The plans and boards that this process has worked out for people to look at. None is kept for good."""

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
from twin_state.problem.pins import merged
from twin_state.queries.board import Board, Past
from twin_state.scenarios.scenario import ScenarioBasis

T = TypeVar("T")

_TRIALS, _BOARDS, _SEARCHES_AT_ONCE = 48, 8, 2


class LruCache(OrderedDict[Hashable, Any]):
    def __init__(self, most: int) -> None:
        super().__init__()
        self._most = most

    def keep(self, key: Hashable, value: T) -> T:
        self[key] = value
        self.move_to_end(key)
        while len(self) > self._most:
            self.popitem(last=False)
        return value

    async def once(self, key: Hashable, work: Callable[[], Awaitable[T]]) -> T:
        """All who ask for the same share one run, unless that fails."""
        task: asyncio.Future[T] = self.keep(key, self.get(key) or asyncio.ensure_future(work()))
        try:
            return await asyncio.shield(task)
        except Exception:
            self.pop(key, None)
            raise


class PlanCache:
    """Only the event loop uses it."""

    def __init__(self, runner: Runner) -> None:
        self._runner, self._turns = runner, asyncio.Semaphore(_SEARCHES_AT_ONCE)
        self.trials, self._boards = LruCache(_TRIALS), LruCache(_BOARDS)

    async def search(self, work: Callable[[], T]) -> T:
        await wait_for_scheduler(self._runner)
        async with self._turns:
            return await run_in_threadpool(work)

    async def solved(self, site: str, scenario: str, expected: int | None = None) -> WhatIf:
        revision = await query_twin(
            self._runner, site, lambda twin: scenario_at(twin, scenario, expected)["revision"]
        )
        if (trial := self.trials.get((site, scenario, revision))) is None:
            raise Conflict(f"{scenario} has no plan since it was last changed, or none any more; solve it")
        assert isinstance(trial, WhatIf)
        return trial

    async def trial_of(self, site: str, plan: str) -> WhatIf | None:
        """None for the plans that are no scenario's."""
        return None if plan in ("current", "proposal") else await self.solved(site, plan)

    async def alternatives(self, site: str, proposal: str) -> dict[str, WhatIf]:
        def open_basis(twin: Twin) -> ScenarioBasis:
            if (status := twin.proposals.header(proposal)["status"]) != "open":
                raise Conflict(f"{proposal} was {status}")
            return ScenarioBasis.of(twin)

        async def work() -> dict[str, WhatIf]:
            brief = (await query_twin(self._runner, site, open_basis)).brief
            return await self.search(lambda: dict(what_if.alternatives(brief)))

        header = await query_twin(self._runner, site, lambda twin: twin.proposals.header(proposal))
        return (
            await self.trials.once((site, "alternatives", header["record"]), work)
            if header["status"] == "open"
            else {}
        )

    async def board(self, site: str, plan: str) -> Board:
        """`plan` is `current` for the projection, `proposal` for the open one, or a scenario's id."""
        trial = await self.trial_of(site, plan)

        def draw(basis: ScenarioBasis, past: Past) -> Board:
            brief, pins = basis.brief, basis.brief.situation.pins
            if trial:
                return Board(past, trial.problem, trial.plan, merged(pins, trial.pins))
            if plan == "current":
                return Board(past, brief.problem, brief.scheduler.projection, pins)
            if not (brief.is_open and brief.standing):
                raise NotFound("no proposal is open")
            retimed = brief.retime(brief.standing, 0)
            return Board(
                past, retimed.problem, retimed.plan, merged(pins, brief.standing.document.get("pins", {}))
            )

        async def work() -> Board:
            await wait_for_scheduler(self._runner)
            return await run_in_threadpool(
                draw, *await query_twin(self._runner, site, lambda it: (ScenarioBasis.of(it), Past.of(it)))
            )

        position = await query_twin(self._runner, site, lambda twin: twin.position)
        return await self._boards.once((site, plan, trial and id(trial), position), work)


async def _plan_cache_of(request: Request) -> PlanCache:
    studio: PlanCache = request.app.state.studio
    return studio


PlanCacheDep = Annotated[PlanCache, Depends(_plan_cache_of)]
