"""The routes of one site: reading its twin, and deciding on its proposals."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic import Field, StrictBool

from core.validation import StrictModel
from plantwin.service import peers
from plantwin.service.access import JsonResponse, RunnerDep, require_right
from plantwin.service.calls import (
    Reader,
    describe_body,
    parse_body,
    query_twin,
    run_command,
    wait_for_scheduler,
)
from plantwin.service.openapi import returns
from plantwin.service.tokens import TokenHolder
from streams.runner import Unavailable
from twin_state.commands.loop_commands import Approve, Reject, RequestPlan
from twin_state.messages.documents import ProposalHeader, ReleasedPlan, WholeProposal
from twin_state.messages.records import RecordType, record_in
from twin_state.queries import site_queries

router = APIRouter(prefix="/api/v1/sites")

Planner = Annotated[TokenHolder, require_right("decide on a proposal")]


class Rejection(StrictModel):
    """Why a planner rejects a proposal."""

    reason: str | None = Field(None, max_length=2_000)


class Approval(StrictModel):
    """Whether a planner acknowledges the concerns of the proposal that they approve."""

    acknowledge: StrictBool = False


@router.get("")
async def list_sites(
    request: Request, runner: RunnerDep, holder: Reader, positions: bool = False
) -> JsonResponse:
    """The names of the sites; with `positions`, an object that gives the position of each one's last line."""
    other_workers = () if peers.is_forwarded(request) else await peers.retry_during_rebalance(runner.peers)
    local_names = await asyncio.wrap_future(await peers.retry_during_rebalance(runner.site_names))
    peer_answers = await asyncio.gather(
        *(peers.forward_for_json(request, peer, holder) for peer in other_workers)
    )
    names = sorted(name for name in local_names.union(*peer_answers) if holder.site in (None, name))
    if not positions:
        return JsonResponse(names)

    last_positions = await asyncio.wrap_future(
        runner.query_all(lambda twins: {twin.site: twin.position for twin in twins})
    )
    for answer in peer_answers:
        # A worker of an earlier release ignores `positions`, and answers with a list.
        if isinstance(answer, dict):
            last_positions |= answer
    if not last_positions.keys() >= set(names):
        raise Unavailable("a site is moving between workers, or is on one of an earlier release")
    return JsonResponse({name: last_positions[name] for name in names})


@router.get("/{site}/state")
async def read_state(
    site: str, runner: RunnerDep, _: Reader, orders: Literal["all", "open"] = "all"
) -> JsonResponse:
    """The observed state: the same for the same events, whenever and in whatever order they came."""
    state = await query_twin(runner, site, lambda twin: site_queries.state(twin, orders == "open"))
    return await run_in_threadpool(JsonResponse, state)


@router.get("/{site}/status")
async def read_status(site: str, runner: RunnerDep, _: Reader) -> JsonResponse:
    """The twin's clock and counts, what is overdue, and when it next looks at the plan."""
    return JsonResponse(await query_twin(runner, site, site_queries.status))


@router.get("/{site}/plan")
@returns(ReleasedPlan)
async def read_plan(site: str, runner: RunnerDep, _: Reader) -> JsonResponse:
    """The released plan, with its version."""
    plan = await query_twin(runner, site, site_queries.released_plan)
    if plan is None:
        raise HTTPException(404, "no plan has been released yet; approve a proposal")
    return JsonResponse(plan)


@router.get("/{site}/proposals")
@returns(list[WholeProposal | ProposalHeader])
async def list_proposals(
    site: str,
    runner: RunnerDep,
    _: Reader,
    status: Literal["open", "released", "rejected", "superseded"] | None = None,
    limit: Annotated[int, Query(ge=1)] = 1_000,
    offset: Annotated[int, Query(ge=0)] = 0,
) -> JsonResponse:
    """Newest first. The open proposal is whole; the others lack plan, projection and changes."""
    return JsonResponse(
        await query_twin(runner, site, lambda twin: site_queries.proposals(twin, status, limit, offset))
    )


@router.get("/{site}/proposals/{id}")
@returns(WholeProposal)
async def read_proposal(site: str, id: str, runner: RunnerDep, _: Reader) -> JsonResponse:
    """One proposal, whole."""
    header = await query_twin(runner, site, lambda twin: twin.proposals.header(id))

    def read_from_journal() -> JsonResponse:
        (line,) = runner.journal.lines(site, header["record"] - 1, header["record"])
        record = record_in(line)
        assert record is not None and record["type"] == RecordType.PROPOSED
        return JsonResponse(site_queries.whole_proposal(header, record["data"]["proposal"]))

    return await run_in_threadpool(read_from_journal)


@router.post("/{site}/proposals/{id}/approve", openapi_extra=describe_body(Approval))
@returns(ProposalHeader)
async def approve_proposal(
    site: str, id: str, request: Request, runner: RunnerDep, holder: Planner
) -> JsonResponse:
    """Re-times the proposal on the current state, checks it and releases it; 409 with the cause if not."""
    approval = await parse_body(request, Approval, is_lenient=True)
    await wait_for_scheduler(runner)
    return JsonResponse(await run_command(runner, site, Approve(id, holder.name, approval.acknowledge)))


@router.post("/{site}/proposals/{id}/reject", openapi_extra=describe_body(Rejection))
@returns(ProposalHeader)
async def reject_proposal(
    site: str, id: str, request: Request, runner: RunnerDep, holder: Planner
) -> JsonResponse:
    """The proposal does not come back unless something changes."""
    rejection = await parse_body(request, Rejection, is_lenient=True)
    return JsonResponse(await run_command(runner, site, Reject(id, holder.name, rejection.reason)))


@router.post("/{site}/replan", status_code=202)
async def replan(
    site: str, runner: RunnerDep, holder: Annotated[TokenHolder, require_right("ask for a plan")]
) -> JsonResponse:
    """Asks for a fresh proposal, even if the released plan holds."""
    await run_command(runner, site, RequestPlan(holder.name))
    return JsonResponse({"requested": True}, 202)


@router.get("/{site}/journal", response_class=StreamingResponse)
async def read_journal(
    site: str, runner: RunnerDep, _: Reader, after: Annotated[int, Query(ge=0)] = 0
) -> StreamingResponse:
    """The journal as JSON Lines, from the line after position `after`."""
    end = await query_twin(runner, site, lambda twin: twin.position)
    chunks = ("\n".join(page) + "\n" for page in runner.journal.pages(site, after, end))
    return StreamingResponse(chunks, media_type="application/x-ndjson")
