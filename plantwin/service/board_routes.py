"""What a planner looks at: the board and its reasons, the floor, the history and the dispatch lists."""

from itertools import groupby
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool

from connectors.files.spreadsheet import as_csv, as_xlsx
from core.model.plan import Document
from plantwin.service.access import JsonResponse, RunnerDep
from plantwin.service.calls import SITE, Reader, answering, query_twin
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
        return site_queries.pulse(twin, runner.clock()) | {
            "origin": setup and setup.time.show(setup.time.zero)
        }

    return JsonResponse(await query_twin(runner, site, pulse))


@router.get("/board")
async def read_board(site: str, studio: PlanCacheDep, _: Reader, plan: WhichPlan = "current") -> JsonResponse:
    """A plan on today's facts, with shifts, outages, the freeze, past work, stock and bottlenecks."""
    board = await studio.board(site, plan)
    return await run_in_threadpool(lambda: JsonResponse(board.document))


@router.get("/why")
async def read_why(
    site: str,
    studio: PlanCacheDep,
    _: Reader,
    order: str | None = None,
    operation: str | None = None,
    plan: WhichPlan = "current",
) -> JsonResponse:
    """The chain of binding causes behind an order's end, or an operation's start."""
    if (order is None) == (operation is None):
        raise HTTPException(422, "give either order or operation")
    return JsonResponse(await run_in_threadpool((await studio.board(site, plan)).why, order, operation))


@router.get("/check")
async def check_plan(
    site: str, runner: RunnerDep, studio: PlanCacheDep, _: Reader, plan: WhichPlan = "current"
) -> JsonResponse:
    """The independent checker's verdict, and for a scenario what has happened since it was solved."""
    trial, board = await studio.trial_of(site, plan), await studio.board(site, plan)
    age = await query_twin(runner, site, lambda twin: _changes_since_solving(twin, trial))
    return await run_in_threadpool(lambda: JsonResponse(comparison.verdict(*board.planned) | age))


@router.get("/compare")
async def compare_plans(
    site: str,
    runner: RunnerDep,
    studio: PlanCacheDep,
    _: Reader,
    plan: WhichPlan,
    against: Annotated[
        str | None, Query(description="As `plan`. By default a scenario's own baseline, else `current`.")
    ] = None,
) -> JsonResponse:
    """The figures of both, their difference, and the orders and operations in which they differ."""
    trial, own = await studio.trial_of(site, plan), (await studio.board(site, plan)).planned
    rival: WhatIf | None
    if trial and trial.baseline and against in (None, "baseline"):
        against, rival, other = "baseline", trial, trial.baseline
    else:
        against = "current" if against in (None, "baseline") else str(against)
        rival, other = await studio.trial_of(site, against), (await studio.board(site, against)).planned
    first, second = await query_twin(
        runner, site, lambda twin: (_changes_since_solving(twin, trial), _changes_since_solving(twin, rival))
    )
    sides = {"plan": plan, "against": against, "same_facts": first == second}
    return await run_in_threadpool(lambda: JsonResponse(sides | comparison.contrast(own, other)))


@router.get("/sources")
async def read_sources(site: str, runner: RunnerDep, _: Reader) -> JsonResponse:
    """When each system was last heard from."""
    return JsonResponse(await query_twin(runner, site, site_queries.sources))


@router.get("/history", responses=answering(list[DecisionDocument]))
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

    def write() -> Response:
        if format == "json":
            return JsonResponse({"version": version, "rows": [row.document() for row in rows]})
        sheets = {name: list(own) for name, own in groupby(rows, key=lambda row: row.resource)} or {
            "Dispatch": []
        }
        content = (
            as_csv(DispatchRow._fields, rows) if format == "csv" else as_xlsx(DispatchRow._fields, sheets)
        )
        saving = {"Content-Disposition": f'attachment; filename="dispatch-{version}.{format}"'}
        return Response(content, media_type=_MEDIA_TYPES[format], headers=saving)

    return await run_in_threadpool(write)


def _changes_since_solving(twin: Twin, trial: WhatIf | None) -> Document:
    """A plan that is no scenario's is always timed on the latest facts."""
    return {
        "events_since": len(twin.event_index.events) - trial.events if trial else 0,
        "changed_since": changed_since(twin, trial.basis) if trial else [],
    }
