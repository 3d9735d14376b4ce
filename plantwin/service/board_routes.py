"""The routes for what a planner looks at: the board and its reasons, the history and the dispatch lists."""

from collections.abc import Sequence
from itertools import groupby
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool

from connectors.files.spreadsheet import as_csv, as_xlsx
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
from twin_state.queries.dispatch_list import DispatchRow, dispatch_list
from twin_state.scenarios import comparison

router = APIRouter(prefix=SITE)

WhichPlan = Annotated[
    str, Query(description="`current` for the projection, `proposal`, or a solved scenario's id.")
]

_MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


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


@router.get("/dispatch", response_class=Response)
async def read_dispatch(
    site: str,
    runner: RunnerDep,
    _: Reader,
    resource: str | None = None,
    format: Literal["json", "csv", "xlsx"] = "json",
) -> Response:
    """What is left of the released plan, for one resource or for each."""
    version, rows = await query_twin(
        runner, site, lambda twin: (twin.proposals.version, dispatch_list(twin, resource))
    )
    return await run_in_threadpool(_dispatch_response, version, rows, format)


def _dispatch_response(version: int, rows: Sequence[DispatchRow], format: str) -> Response:
    """Writes a dispatch list as JSON, as CSV, or as a workbook with a sheet for each resource."""
    if format == "json":
        return JsonResponse({"version": version, "rows": [row.document() for row in rows]})
    if format == "csv":
        content = as_csv(DispatchRow._fields, rows)
    else:
        sheets = {resource: list(group) for resource, group in groupby(rows, key=lambda row: row.resource)}
        content = as_xlsx(DispatchRow._fields, sheets or {"Dispatch": []})
    headers = {"Content-Disposition": f'attachment; filename="dispatch-{version}.{format}"'}
    return Response(content, media_type=_MEDIA_TYPES[format], headers=headers)


def _changes_since_solving(twin: Twin, solution: WhatIf | None) -> Document:
    """Says what has happened since a scenario was solved. Any other plan is timed on the latest facts."""
    if not solution:
        return {"events_since": 0, "changed_since": []}
    return {
        "events_since": len(twin.event_index.events) - solution.events,
        "changed_since": changed_since(twin, solution.basis),
    }
