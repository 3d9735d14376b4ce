"""The routes of one site: reading its twin, and deciding on its proposals and revisions."""

import asyncio
import json
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic import Field, StrictBool, ValidationError

from core.errors import InputError
from core.validation import Strict, faults_of
from plantwin.service import peers
from plantwin.service.access import DECISION_BYTES, Json, TheRunner, may, read_body
from plantwin.service.tokens import Holder
from streams.runner import Runner
from twin_state import queries
from twin_state.commands import Approve, DecideRevision, Reject, RequestPlan
from twin_state.site import Site
from twin_state.twin import Twin

T = TypeVar("T")
Body = TypeVar("Body", bound=Strict)

router = APIRouter(prefix="/api/v1/sites")

Reader = Annotated[Holder, may("read")]
Planner = Annotated[Holder, may("decide on a proposal")]
Admin = Annotated[Holder, may("decide on a revision")]


class Rejection(Strict):
    reason: str | None = Field(None, max_length=2_000)


class Approval(Strict):
    acknowledge: StrictBool = False


def _optional_body(model: type[Strict]) -> dict[str, Any]:
    return {"requestBody": {"content": {"application/json": {"schema": model.model_json_schema()}}}}


@router.get("")
async def list_sites(request: Request, runner: TheRunner, holder: Reader) -> Json:
    """The names of the sites."""
    others = () if peers.is_passed_on(request) else await peers.patiently(runner.peers)
    names = await asyncio.wrap_future(await peers.patiently(runner.site_names))
    names = names.union(*await asyncio.gather(*(peers.ask_for_json(request, it, holder) for it in others)))
    return Json(sorted(name for name in names if holder.site in (None, name)))


@router.get("/{site}/state")
async def read_state(site: str, runner: TheRunner, _: Reader, orders: Literal["all", "open"] = "all") -> Json:
    """The observed state: the same for the same events, whenever and in whatever order they came."""
    return await run_in_threadpool(
        Json, await _ask(runner, site, lambda twin: queries.state(twin, orders == "open"))
    )


@router.get("/{site}/status")
async def read_status(site: str, runner: TheRunner, _: Reader) -> Json:
    """The twin's clock and counts, what is overdue, and when it next looks at the plan."""
    return Json(await _ask(runner, site, queries.status))


@router.get("/{site}/plan")
async def read_plan(site: str, runner: TheRunner, _: Reader) -> Json:
    """The released plan, with its version."""
    if (plan := await _ask(runner, site, queries.released_plan)) is None:
        raise HTTPException(404, "no plan has been released yet; approve a proposal")
    return Json(plan)


@router.get("/{site}/proposals")
async def list_proposals(
    site: str,
    runner: TheRunner,
    _: Reader,
    status: Literal["open", "released", "rejected", "superseded"] | None = None,
    limit: Annotated[int, Query(ge=1)] = 1_000,
    offset: Annotated[int, Query(ge=0)] = 0,
) -> Json:
    """Newest first. The open proposal is whole; the others lack plan, projection and changes."""
    return Json(await _ask(runner, site, lambda twin: queries.proposals(twin, status, limit, offset)))


@router.get("/{site}/proposals/{id}")
async def read_proposal(site: str, id: str, runner: TheRunner, _: Reader) -> Json:
    """One proposal, whole."""
    header = await _ask(runner, site, lambda twin: twin.proposals.header(id))

    def whole() -> Json:
        (line,) = runner.journal.lines(site, header["record"] - 1, header["record"])
        return Json(header | json.loads(line)["data"]["proposal"])

    return await run_in_threadpool(whole)


@router.post("/{site}/proposals/{id}/approve", openapi_extra=_optional_body(Approval))
async def approve_proposal(site: str, id: str, request: Request, runner: TheRunner, holder: Planner) -> Json:
    """Re-times the proposal on the current state, checks it and releases it; 409 with the cause if not."""
    approval = await _body(request, Approval)
    while not runner.ready.is_set():
        await asyncio.sleep(0.05)
    return Json(await _do(runner, site, Approve(id, holder.name, approval.acknowledge)))


@router.post("/{site}/proposals/{id}/reject", openapi_extra=_optional_body(Rejection))
async def reject_proposal(site: str, id: str, request: Request, runner: TheRunner, holder: Planner) -> Json:
    """The proposal does not come back unless something changes."""
    rejection = await _body(request, Rejection)
    return Json(await _do(runner, site, Reject(id, holder.name, rejection.reason)))


@router.post("/{site}/replan", status_code=202)
async def replan(site: str, runner: TheRunner, holder: Annotated[Holder, may("ask for a plan")]) -> Json:
    """Asks for a fresh proposal, even if the released plan holds."""
    await _do(runner, site, RequestPlan(holder.name))
    return Json({"requested": True}, 202)


@router.get("/{site}/revisions")
async def list_revisions(site: str, runner: TheRunner, _: Reader) -> Json:
    """The plants that change the rules, newest first."""
    return Json(await _ask(runner, site, queries.revisions))


@router.post("/{site}/revisions/{id}/approve")
async def approve_revision(site: str, id: str, runner: TheRunner, holder: Admin) -> Json:
    """Puts new rules in force. It releases no plan; a fresh proposal follows."""
    await _do(runner, site, DecideRevision(id, holder.name, "approved"))
    return Json({"id": id, "status": "approved"})


@router.post("/{site}/revisions/{id}/reject")
async def reject_revision(site: str, id: str, runner: TheRunner, holder: Admin) -> Json:
    """Keeps the rules as they are."""
    await _do(runner, site, DecideRevision(id, holder.name, "rejected"))
    return Json({"id": id, "status": "rejected"})


@router.get("/{site}/journal", response_class=StreamingResponse)
async def read_journal(
    site: str, runner: TheRunner, _: Reader, after: Annotated[int, Query(ge=0)] = 0
) -> StreamingResponse:
    """The journal as JSON Lines, from the line after position `after`."""
    pages = runner.journal.pages(site, after, await _ask(runner, site, lambda twin: twin.position))
    return StreamingResponse(("\n".join(page) + "\n" for page in pages), media_type="application/x-ndjson")


async def _ask(runner: Runner, site: str, question: Callable[[Twin], T]) -> T:
    return await asyncio.wrap_future(runner.query(site, question))


async def _do(runner: Runner, site: str, action: Callable[[Site], T]) -> T:
    return await asyncio.wrap_future(runner.command(site, action))


async def _body(request: Request, model: type[Body]) -> Body:
    """Read here, not by FastAPI, which would take in a body of any size before it looks at the token."""
    body = (await read_body(request, DECISION_BYTES)).strip()
    try:
        return model.model_validate_json(b"{}" if body in (b"", b"null") else body, extra="ignore")
    except ValidationError as error:
        raise HTTPException(422, str(InputError.of(faults_of(error, model)))) from None
