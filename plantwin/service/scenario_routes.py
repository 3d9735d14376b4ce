"""The routes for a planner's own ideas: scenarios, the alternatives to a proposal, and pins."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool

from core.model.plan import Document
from plantwin.service.access import JsonResponse, RunnerDep, require_right
from plantwin.service.calls import (
    SITE,
    Reader,
    describe_body,
    parse_body,
    query_twin,
    run_command,
    wait_for_scheduler,
)
from plantwin.service.openapi import returns
from plantwin.service.plan_cache import PlanCacheDep
from plantwin.service.roles import Role
from plantwin.service.scenario_bodies import (
    BudgetBody,
    ScenarioBody,
    ScenarioChangeBody,
    check_edit_limits,
    search_timer,
)
from plantwin.service.tokens import TokenHolder
from streams.runner import Runner, Unavailable
from twin_state.aggregate.twin import Twin
from twin_state.commands import what_if
from twin_state.commands.planner_commands import (
    DeleteScenario,
    NoteSolving,
    Promote,
    RemovePin,
    SaveScenario,
    SetPin,
    scenario_at,
)
from twin_state.commands.what_if import WhatIf
from twin_state.errors import Conflict, NotFound
from twin_state.messages.documents import OperationPin, ProposalHeader, ScenarioDocument
from twin_state.queries import site_queries
from twin_state.scenarios.edits import Fixing
from twin_state.scenarios.scenario import Scenario, ScenarioBasis, resolve_pin

router = APIRouter(prefix=SITE)

Explorer = Annotated[TokenHolder, require_right("try scenarios")]
Proposer = Annotated[TokenHolder, require_right("ask for a plan")]
Pinner = Annotated[TokenHolder, require_right("pin work")]

_PROMOTION_TIMEOUT_SECONDS = 30


@router.get("/scenarios")
async def list_scenarios(site: str, runner: RunnerDep, plan_cache: PlanCacheDep, _: Reader) -> JsonResponse:
    """Oldest first, each with the comparison of its last plan, if that is still at hand."""
    scenarios = await query_twin(runner, site, lambda twin: list(twin.planner_state.scenarios.values()))
    rows = []
    for scenario in scenarios:
        solution = plan_cache.what_ifs.get((site, scenario["id"], scenario["revision"]))
        rows.append({**scenario, "comparison": solution.report["comparison"] if solution else None})
    return JsonResponse(rows)


@router.post("/scenarios", status_code=201, openapi_extra=describe_body(ScenarioBody))
@returns(ScenarioDocument, 201)
async def create_scenario(
    site: str, request: Request, runner: RunnerDep, holder: Explorer, copy_of: str | None = None
) -> JsonResponse:
    """A named list of edits, which follow those of `copy_of`. It never touches the observed state."""
    body = await parse_body(request, ScenarioBody)
    copied_edits = await _edits_of(runner, site, copy_of)
    if copied_edits:
        body = body.model_copy(update={"edits": check_edit_limits(copied_edits + body.edits)})
    return JsonResponse(await _save_scenario(runner, site, None, body, copied_edits, holder), 201)


@router.put("/scenarios/{id}", openapi_extra=describe_body(ScenarioBody))
@returns(ScenarioDocument)
async def replace_scenario(
    site: str, id: str, request: Request, runner: RunnerDep, holder: Explorer
) -> JsonResponse:
    """409 if it has been changed since the `revision` given."""
    body = await parse_body(request, ScenarioBody)
    earlier_edits = await _edits_of(runner, site, id)
    return JsonResponse(await _save_scenario(runner, site, id, body, earlier_edits, holder))


@router.patch("/scenarios/{id}", openapi_extra=describe_body(ScenarioChangeBody))
async def change_scenario(
    site: str, id: str, request: Request, runner: RunnerDep, holder: Explorer
) -> JsonResponse:
    """Adds and removes edits, all or none, and leaves the rest. 409 unless it is at the `revision` given."""
    change = await parse_body(request, ScenarioChangeBody)
    await wait_for_scheduler(runner)
    scenario, basis = await _scenario_and_basis(runner, site, id, change.revision)
    remaining = change.remaining_edits(scenario["edits"])
    edits = check_edit_limits(remaining + change.add) if change.add else remaining

    def apply_additions() -> list[str]:
        """Validates the added edits by applying them. Returns the assumptions that they bring."""
        edited = Scenario.of(basis, remaining, remaining)
        earlier_count = len(edited.assumptions)
        return edited.add("add", change.add).assumptions[earlier_count:]

    new_assumptions = await run_in_threadpool(apply_additions)
    report = {
        "added": [{"index": index, "edit": edit} for index, edit in enumerate(change.add, len(remaining))],
        "removed": [{"index": index, "edit": scenario["edits"][index]} for index in sorted(change.remove)],
        "supposes": new_assumptions,
    }
    command = SaveScenario(id, change.revision, scenario["name"], edits, holder.name)
    saved = await run_command(runner, site, command)
    return JsonResponse({**saved, **report})


@router.get("/scenarios/{id}")
async def read_scenario(
    site: str, id: str, runner: RunnerDep, plan_cache: PlanCacheDep, _: Reader
) -> JsonResponse:
    """With its last `result`, or null if it has to be solved."""
    scenario = await query_twin(runner, site, lambda twin: site_queries.scenario(twin, id))
    solution = plan_cache.what_ifs.get((site, id, scenario["revision"]))
    return await run_in_threadpool(_with_result, scenario, solution)


@router.delete("/scenarios/{id}")
async def delete_scenario(
    site: str, id: str, runner: RunnerDep, holder: Explorer, revision: int | None = None
) -> JsonResponse:
    await query_twin(runner, site, lambda twin: scenario_at(twin, id, revision))
    await run_command(runner, site, DeleteScenario(id, holder.name))
    return JsonResponse({"id": id, "deleted": True})


@router.post("/scenarios/{id}/solve", openapi_extra=describe_body(BudgetBody))
async def solve_scenario(
    site: str,
    id: str,
    request: Request,
    runner: RunnerDep,
    plan_cache: PlanCacheDep,
    holder: Explorer,
    revision: int | None = None,
) -> JsonResponse:
    """Forks the twin as it is now, and plans it with the edits and, for comparison, without."""
    body = await parse_body(request, BudgetBody)
    scenario, basis = await _scenario_and_basis(runner, site, id, revision)

    def solve() -> WhatIf:
        edited = Scenario.of(basis, scenario["edits"])
        return what_if.solve_scenario(edited, body.search_budget(basis.context), search_timer)

    solution = await plan_cache.search(solve)
    # A planner's what-ifs decide nothing and are not journaled, but people want to see an agent's every step.
    if holder.role == Role.AGENT:
        search = solution.report["search"]
        command = NoteSolving(
            id, scenario["revision"], scenario["name"], search["seed"], search["evaluations"], holder.name
        )
        await run_command(runner, site, command)
    plan_cache.what_ifs.put((site, id, scenario["revision"]), solution)
    return await run_in_threadpool(_with_result, scenario, solution)


@router.post("/scenarios/{id}/promote")
@returns(ProposalHeader)
async def promote_scenario(
    site: str,
    id: str,
    runner: RunnerDep,
    plan_cache: PlanCacheDep,
    holder: Proposer,
    revision: int | None = None,
) -> JsonResponse:
    """Makes its plan the open proposal, timed on the observed facts. Its pins count once that is released."""
    solution = await plan_cache.solution_of(site, id, revision)
    scenario = await query_twin(runner, site, lambda twin: site_queries.scenario(twin, id))
    promotion = solution.promotion(f"the scenario “{scenario['name']}”", holder.name)
    return JsonResponse(await _promote(runner, site, promotion))


@router.get("/proposals/{id}/alternatives")
async def list_alternatives(site: str, id: str, plan_cache: PlanCacheDep, _: Reader) -> JsonResponse:
    """Up to two other plans, each clearly better in one thing. The first request searches for them."""
    alternatives = await plan_cache.alternatives(site, id)
    return JsonResponse([alternative.report for alternative in alternatives.values()])


@router.post("/proposals/{id}/alternatives/{name}/choose")
@returns(ProposalHeader)
async def choose_alternative(
    site: str, id: str, name: str, runner: RunnerDep, plan_cache: PlanCacheDep, holder: Proposer
) -> JsonResponse:
    """Makes it the open proposal, in this one's place. That still needs approving."""
    alternatives = await plan_cache.alternatives(site, id)
    if name not in alternatives:
        raise NotFound(f"{id} is not open, or has no alternative {name!r}")
    promotion = alternatives[name].promotion(f"the plan with the {name.replace('_', ' ')}", holder.name)
    return JsonResponse(await _promote(runner, site, promotion))


@router.get("/pins")
@returns(list[OperationPin])
async def list_pins(site: str, runner: RunnerDep, _: Reader) -> JsonResponse:
    return JsonResponse(await query_twin(runner, site, site_queries.pins))


@router.put("/pins/{operation:path}", openapi_extra=describe_body(Fixing))
@returns(OperationPin)
async def set_pin(
    site: str, operation: str, request: Request, runner: RunnerDep, holder: Pinner
) -> JsonResponse:
    """Every later proposal keeps it, until it is removed. A fresh one follows."""
    body = await parse_body(request, Fixing)
    basis = await query_twin(runner, site, lambda twin: ScenarioBasis.of(twin, runner.clock()))
    pin = resolve_pin(basis.context.situation.unpinned, operation, body)
    return JsonResponse(await run_command(runner, site, SetPin(operation, pin, holder.name)))


@router.delete("/pins/{operation:path}")
async def remove_pin(site: str, operation: str, runner: RunnerDep, holder: Pinner) -> JsonResponse:
    await run_command(runner, site, RemovePin(operation, holder.name))
    return JsonResponse({"operation": operation, "deleted": True})


def _with_result(scenario: ScenarioDocument, solution: WhatIf | None) -> JsonResponse:
    return JsonResponse({**scenario, "result": solution.document() if solution else None})


async def _scenario_and_basis(
    runner: Runner, site: str, id: str, revision: int | None
) -> tuple[ScenarioDocument, ScenarioBasis]:
    """Reads a scenario together with the state of the twin that its edits apply to."""
    return await query_twin(
        runner, site, lambda twin: (scenario_at(twin, id, revision), ScenarioBasis.of(twin, runner.clock()))
    )


async def _edits_of(runner: Runner, site: str, id: str | None) -> list[Document]:
    if not id:
        return []
    return await query_twin(runner, site, lambda twin: site_queries.scenario(twin, id)["edits"])


async def _save_scenario(
    runner: Runner,
    site: str,
    id: str | None,
    body: ScenarioBody,
    earlier_edits: list[Document],
    holder: TokenHolder,
) -> ScenarioDocument:
    """Validates a scenario's edits by applying them, and saves it. Without an id, it is a new one.

    The `earlier_edits` were valid once, and are let through even if time has outdated them.
    """
    await wait_for_scheduler(runner)
    basis = await query_twin(runner, site, lambda twin: ScenarioBasis.of(twin, runner.clock()))
    await run_in_threadpool(Scenario.of, basis, body.edits, earlier_edits)
    command = SaveScenario(id, body.revision, body.name, body.edits, holder.name)
    return await run_command(runner, site, command)


async def _promote(runner: Runner, site: str, promotion: Promote) -> ProposalHeader:
    """Promotes a what-if plan, and waits until it has become a proposal. Returns that proposal's header."""
    position = await run_command(runner, site, promotion)
    deadline = time.monotonic() + _PROMOTION_TIMEOUT_SECONDS
    while True:
        proposal = await query_twin(runner, site, lambda twin: _promoted_proposal(twin, position))
        if proposal:
            return proposal
        if time.monotonic() > deadline:
            raise Unavailable("its proposal is still being made, and will be among the open ones")
        await asyncio.sleep(0.03)


def _promoted_proposal(twin: Twin, position: int) -> ProposalHeader | None:
    """Returns the proposal from the promotion at this journal position, or None while it is being made."""
    for header in reversed(twin.proposals.headers.values()):
        if "scenario" in header and header["scenario"]["position"] == position:
            return header.copy()
        if header["record"] < position:
            break
    if twin.trigger.promotion or (twin.review and twin.review.promotion):
        return None
    raise Conflict(f"it gave no proposal: {twin.failure or 'another was promoted at the same time'}")
