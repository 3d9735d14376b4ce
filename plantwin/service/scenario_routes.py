"""A planner's own ideas: scenarios, the alternatives to a proposal, and pins."""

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
    answering,
    describe_body,
    parse_body,
    query_twin,
    run_command,
    wait_for_scheduler,
)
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
from twin_state.errors import Conflict, NotFound
from twin_state.messages.documents import OperationPin, ProposalHeader, ScenarioDocument
from twin_state.queries import site_queries
from twin_state.scenarios.edits import Fixing
from twin_state.scenarios.scenario import Scenario, ScenarioBasis, pin_of

router = APIRouter(prefix=SITE)

Explorer = Annotated[TokenHolder, require_right("try scenarios")]
Proposer = Annotated[TokenHolder, require_right("ask for a plan")]
Pinner = Annotated[TokenHolder, require_right("pin work")]

_PROMOTION_TIMEOUT_SECONDS = 30


@router.get("/scenarios")
async def list_scenarios(site: str, runner: RunnerDep, studio: PlanCacheDep, _: Reader) -> JsonResponse:
    """Oldest first, each with the comparison of its last plan, if that is still at hand."""
    listed = await query_twin(runner, site, lambda twin: list(twin.planner_state.scenarios.values()))
    solved = (studio.trials.get((site, it["id"], it["revision"])) for it in listed)
    return JsonResponse(
        [
            {**it, "comparison": trial and trial.report["comparison"]}
            for it, trial in zip(listed, solved, strict=True)
        ]
    )


@router.post(
    "/scenarios",
    status_code=201,
    openapi_extra=describe_body(ScenarioBody),
    responses=answering(ScenarioDocument, 201),
)
async def create_scenario(
    site: str, request: Request, runner: RunnerDep, holder: Explorer, copy_of: str | None = None
) -> JsonResponse:
    """A named list of edits, which follow those of `copy_of`. It never touches the observed state."""
    scenario, copied = await parse_body(request, ScenarioBody), await _edits_of(runner, site, copy_of)
    if copied:
        scenario = scenario.model_copy(update={"edits": check_edit_limits(copied + scenario.edits)})
    return JsonResponse(await _save_scenario(runner, site, None, scenario, copied, holder), 201)


@router.put(
    "/scenarios/{id}", openapi_extra=describe_body(ScenarioBody), responses=answering(ScenarioDocument)
)
async def replace_scenario(
    site: str, id: str, request: Request, runner: RunnerDep, holder: Explorer
) -> JsonResponse:
    """409 if it has been changed since the `revision` given."""
    scenario = await parse_body(request, ScenarioBody)
    return JsonResponse(
        await _save_scenario(runner, site, id, scenario, await _edits_of(runner, site, id), holder)
    )


@router.patch("/scenarios/{id}", openapi_extra=describe_body(ScenarioChangeBody))
async def change_scenario(
    site: str, id: str, request: Request, runner: RunnerDep, holder: Explorer
) -> JsonResponse:
    """Adds and removes edits, all or none, and leaves the rest. 409 unless it is at the `revision` given."""
    change = await parse_body(request, ScenarioChangeBody)
    await wait_for_scheduler(runner)
    scenario, basis = await _scenario_and_basis(runner, site, id, change.revision)
    kept = change.leaves(scenario["edits"])
    edits = check_edit_limits(kept + change.add) if change.add else kept

    def newly_supposed() -> list[str]:
        before = len((fork := Scenario.of(basis, kept, kept)).assumptions)
        return fork.add("add", change.add).assumptions[before:]

    supposed = await run_in_threadpool(newly_supposed)
    saving = SaveScenario(id, change.revision, scenario["name"], edits, holder.name)
    report = {
        "added": [{"index": index, "edit": it} for index, it in enumerate(change.add, len(kept))],
        "removed": [{"index": it, "edit": scenario["edits"][it]} for it in sorted(change.remove)],
        "supposes": supposed,
    }
    return JsonResponse({**await run_command(runner, site, saving), **report})


@router.get("/scenarios/{id}")
async def read_scenario(
    site: str, id: str, runner: RunnerDep, studio: PlanCacheDep, _: Reader
) -> JsonResponse:
    """With its last `result`, or null if it has to be solved."""
    scenario = await query_twin(runner, site, lambda twin: site_queries.scenario(twin, id))
    trial = studio.trials.get((site, id, scenario["revision"]))
    return await run_in_threadpool(lambda: JsonResponse({**scenario, "result": trial and trial.document()}))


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
    studio: PlanCacheDep,
    holder: Explorer,
    revision: int | None = None,
) -> JsonResponse:
    """Forks the twin as it is now, and plans it with the edits and, for comparison, without."""
    budget = await parse_body(request, BudgetBody)
    scenario, basis = await _scenario_and_basis(runner, site, id, revision)
    trial = await studio.search(
        lambda: what_if.try_scenario(
            Scenario.of(basis, scenario["edits"]), budget.effort(basis.brief), search_timer
        )
    )
    # A planner's trials decide nothing, but of an agent people want to see every step.
    if holder.role == Role.AGENT:
        seed, count = (trial.report["search"][key] for key in ("seed", "evaluations"))
        await run_command(
            runner, site, NoteSolving(id, scenario["revision"], scenario["name"], seed, count, holder.name)
        )
    studio.trials.keep((site, id, scenario["revision"]), trial)
    return await run_in_threadpool(lambda: JsonResponse({**scenario, "result": trial.document()}))


@router.post("/scenarios/{id}/promote", responses=answering(ProposalHeader))
async def promote_scenario(
    site: str, id: str, runner: RunnerDep, studio: PlanCacheDep, holder: Proposer, revision: int | None = None
) -> JsonResponse:
    """Makes its plan the open proposal, timed on the observed facts. Its pins count once that is released."""
    trial, scenario = (
        await studio.solved(site, id, revision),
        await query_twin(runner, site, lambda twin: site_queries.scenario(twin, id)),
    )
    return JsonResponse(
        await _promote(runner, site, trial.promotion(f"the scenario “{scenario['name']}”", holder.name))
    )


@router.get("/proposals/{id}/alternatives")
async def list_alternatives(site: str, id: str, studio: PlanCacheDep, _: Reader) -> JsonResponse:
    """Up to two other plans, each clearly better in one thing. The first request searches for them."""
    return JsonResponse([trial.report for trial in (await studio.alternatives(site, id)).values()])


@router.post("/proposals/{id}/alternatives/{name}/choose", responses=answering(ProposalHeader))
async def choose_alternative(
    site: str, id: str, name: str, runner: RunnerDep, studio: PlanCacheDep, holder: Proposer
) -> JsonResponse:
    """Makes it the open proposal, in this one's place. That still needs approving."""
    if (trial := (await studio.alternatives(site, id)).get(name)) is None:
        raise NotFound(f"{id} is not open, or has no alternative {name!r}")
    return JsonResponse(
        await _promote(
            runner, site, trial.promotion(f"the plan with the {name.replace('_', ' ')}", holder.name)
        )
    )


@router.get("/pins", responses=answering(list[OperationPin]))
async def list_pins(site: str, runner: RunnerDep, _: Reader) -> JsonResponse:
    return JsonResponse(await query_twin(runner, site, site_queries.pins))


@router.put("/pins/{operation:path}", openapi_extra=describe_body(Fixing), responses=answering(OperationPin))
async def set_pin(
    site: str, operation: str, request: Request, runner: RunnerDep, holder: Pinner
) -> JsonResponse:
    """Every later proposal keeps it, until it is removed. A fresh one follows."""
    wish = await parse_body(request, Fixing)
    basis = await query_twin(runner, site, lambda twin: ScenarioBasis.of(twin, runner.clock()))
    pin = pin_of(basis.brief.situation.unpinned, operation, wish)
    return JsonResponse(await run_command(runner, site, SetPin(operation, pin, holder.name)))


@router.delete("/pins/{operation:path}")
async def remove_pin(site: str, operation: str, runner: RunnerDep, holder: Pinner) -> JsonResponse:
    await run_command(runner, site, RemovePin(operation, holder.name))
    return JsonResponse({"operation": operation, "deleted": True})


async def _scenario_and_basis(
    runner: Runner, site: str, id: str, revision: int | None
) -> tuple[ScenarioDocument, ScenarioBasis]:
    return await query_twin(
        runner, site, lambda twin: (scenario_at(twin, id, revision), ScenarioBasis.of(twin, runner.clock()))
    )


async def _edits_of(runner: Runner, site: str, id: str | None) -> list[Document]:
    return await query_twin(runner, site, lambda twin: site_queries.scenario(twin, id)["edits"]) if id else []


async def _save_scenario(
    runner: Runner,
    site: str,
    id: str | None,
    scenario: ScenarioBody,
    kept: list[Document],
    holder: TokenHolder,
) -> ScenarioDocument:
    await wait_for_scheduler(runner)
    basis = await query_twin(runner, site, lambda twin: ScenarioBasis.of(twin, runner.clock()))
    await run_in_threadpool(Scenario.of, basis, scenario.edits, kept)
    return await run_command(
        runner, site, SaveScenario(id, scenario.revision, scenario.name, scenario.edits, holder.name)
    )


async def _promote(runner: Runner, site: str, promotion: Promote) -> ProposalHeader:
    """Returns the proposal, without its bulk."""
    position, give_up = (
        await run_command(runner, site, promotion),
        time.monotonic() + _PROMOTION_TIMEOUT_SECONDS,
    )

    def outcome(twin: Twin) -> ProposalHeader | None:
        for header in reversed(twin.proposals.headers.values()):
            if "scenario" in header and header["scenario"]["position"] == position:
                return header.copy()
            if header["record"] < position:
                break
        if twin.trigger.promotion or (twin.review and twin.review.promotion):
            return None
        raise Conflict(f"it gave no proposal: {twin.failure or 'another was promoted at the same time'}")

    while not (proposal := await query_twin(runner, site, outcome)):
        if time.monotonic() > give_up:
            raise Unavailable("its proposal is still being made, and will be among the open ones")
        await asyncio.sleep(0.03)
    return proposal
