"""The routes for what a planner looks at: the board and its reasons, and the history."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from fastapi.concurrency import run_in_threadpool

from core.model.plan import Document
from plantwin.service.access import JsonResponse, RunnerDep
from plantwin.service.calls import SITE, Reader, query_twin
from plantwin.service.openapi import returns
from plantwin.service.plan_cache import PlanCacheDep
from twin_state.aggregate.twin import Twin
from twin_state.commands.planner_commands import changed_since
from twin_state.commands.what_if import WhatIf
from twin_state.messages.documents import DecisionDocument
from twin_state.queries import site_queries
from twin_state.scenarios import comparison

router = APIRouter(prefix=SITE)

WhichPlan = Annotated[
    str, Query(description="`current` for the projection, `proposal`, or a solved scenario's id.")
]


@router.get("/pulse")
async def read_pulse(site: str, runner: RunnerDep, _: Reader) -> JsonResponse:
    """Enough to tell whether anything has changed; cheap enough to ask every second."""

    def pulse(twin: Twin) -> Document:
        setup = twin.configuration.setup
        origin = setup.time.show(setup.time.zero) if setup else None
        return site_queries.pulse(twin, runner.clock()) | {"origin": origin}

    return JsonResponse(await query_twin(runner, site, pulse))


@router.get("/board")
async def read_board(
    site: str, plan_cache: PlanCacheDep, _: Reader, plan: WhichPlan = "current"
) -> JsonResponse:
    """A plan on today's facts, with shifts, outages, the freeze, past work, stock and bottlenecks."""
    board = await plan_cache.board(site, plan)
    return await run_in_threadpool(lambda: JsonResponse(board.document))


@router.get("/why")
async def read_why(
    site: str,
    plan_cache: PlanCacheDep,
    _: Reader,
    order: str | None = None,
    operation: str | None = None,
    plan: WhichPlan = "current",
) -> JsonResponse:
    """The chain of binding causes behind an order's end, or an operation's start."""
    if (order is None) == (operation is None):
        raise HTTPException(422, "give either order or operation")
    board = await plan_cache.board(site, plan)
    return JsonResponse(await run_in_threadpool(board.why, order, operation))


@router.get("/check")
async def check_plan(
    site: str, runner: RunnerDep, plan_cache: PlanCacheDep, _: Reader, plan: WhichPlan = "current"
) -> JsonResponse:
    """The independent checker's verdict, and for a scenario what has happened since it was solved."""
    solution = await plan_cache.what_if_of(site, plan)
    board = await plan_cache.board(site, plan)
    changes = await query_twin(runner, site, lambda twin: _changes_since_solving(twin, solution))
    return await run_in_threadpool(
        lambda: JsonResponse(comparison.checker_report(*board.problem_and_plan) | changes)
    )


@router.get("/compare")
async def compare_plans(
    site: str,
    runner: RunnerDep,
    plan_cache: PlanCacheDep,
    _: Reader,
    plan: WhichPlan,
    against: Annotated[
        str | None, Query(description="As `plan`. By default a scenario's own baseline, else `current`.")
    ] = None,
) -> JsonResponse:
    """The figures of both, their difference, and the orders and operations in which they differ."""
    solution = await plan_cache.what_if_of(site, plan)
    planned = (await plan_cache.board(site, plan)).problem_and_plan

    other_solution: WhatIf | None
    wants_baseline = against in (None, "baseline")
    if wants_baseline and solution and solution.baseline:
        against = "baseline"
        other_solution = solution
        other_planned = solution.baseline
    else:
        against = "current" if wants_baseline else str(against)
        other_solution = await plan_cache.what_if_of(site, against)
        other_planned = (await plan_cache.board(site, against)).problem_and_plan

    def have_same_facts(twin: Twin) -> bool:
        return _changes_since_solving(twin, solution) == _changes_since_solving(twin, other_solution)

    same_facts = await query_twin(runner, site, have_same_facts)
    header = {"plan": plan, "against": against, "same_facts": same_facts}
    return await run_in_threadpool(
        lambda: JsonResponse(header | comparison.compare_plans(planned, other_planned))
    )


@router.get("/sources")
async def read_sources(site: str, runner: RunnerDep, _: Reader) -> JsonResponse:
    """When each system was last heard from."""
    return JsonResponse(await query_twin(runner, site, site_queries.sources))


@router.get("/history")
@returns(list[DecisionDocument])
async def read_history(site: str, runner: RunnerDep, _: Reader) -> JsonResponse:
    """Who decided what: the last thousand actions, newest first."""
    return JsonResponse(await query_twin(runner, site, lambda twin: twin.planner_state.log[::-1]))


def _changes_since_solving(twin: Twin, solution: WhatIf | None) -> Document:
    """Says what has happened since a scenario was solved. Any other plan is timed on the latest facts."""
    if not solution:
        return {"events_since": 0, "changed_since": []}
    return {
        "events_since": len(twin.event_index.events) - solution.events,
        "changed_since": changed_since(twin, solution.basis),
    }
