"""A planner's own ideas: scenarios, the alternatives to a proposal, and pins."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool

from core.model.plan import Document
from plantwin.service.access import Json, TheRunner, may
from plantwin.service.calls import SITE, Reader, answering, ask, body_of, do, scheduler_of, taking
from plantwin.service.plan_cache import TheStudio
from plantwin.service.roles import Role
from plantwin.service.scenario_bodies import (
    BudgetBody,
    ScenarioBody,
    ScenarioChangeBody,
    search_timer,
    within_limits,
)
from plantwin.service.tokens import Holder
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

Explorer = Annotated[Holder, may("try scenarios")]
Proposer = Annotated[Holder, may("ask for a plan")]
Pinner = Annotated[Holder, may("pin work")]

_PATIENCE = 30


@router.get("/scenarios")
async def list_scenarios(site: str, runner: TheRunner, studio: TheStudio, _: Reader) -> Json:
    """Oldest first, each with the comparison of its last plan, if that is still at hand."""
    listed = await ask(runner, site, lambda twin: list(twin.planner_state.scenarios.values()))
    solved = (studio.trials.get((site, it["id"], it["revision"])) for it in listed)
    return Json(
        [
            {**it, "comparison": trial and trial.report["comparison"]}
            for it, trial in zip(listed, solved, strict=True)
        ]
    )


@router.post(
    "/scenarios",
    status_code=201,
    openapi_extra=taking(ScenarioBody),
    responses=answering(ScenarioDocument, 201),
)
async def create_scenario(
    site: str, request: Request, runner: TheRunner, holder: Explorer, copy_of: str | None = None
) -> Json:
    """A named list of edits, which follow those of `copy_of`. It never touches the observed state."""
    scenario, copied = await body_of(request, ScenarioBody), await _edits_of(runner, site, copy_of)
    if copied:
        scenario = scenario.model_copy(update={"edits": within_limits(copied + scenario.edits)})
    return Json(await _save(runner, site, None, scenario, copied, holder), 201)


@router.put("/scenarios/{id}", openapi_extra=taking(ScenarioBody), responses=answering(ScenarioDocument))
async def replace_scenario(site: str, id: str, request: Request, runner: TheRunner, holder: Explorer) -> Json:
    """409 if it has been changed since the `revision` given."""
    scenario = await body_of(request, ScenarioBody)
    return Json(await _save(runner, site, id, scenario, await _edits_of(runner, site, id), holder))


@router.patch("/scenarios/{id}", openapi_extra=taking(ScenarioChangeBody))
async def change_scenario(site: str, id: str, request: Request, runner: TheRunner, holder: Explorer) -> Json:
    """Adds and removes edits, all or none, and leaves the rest. 409 unless it is at the `revision` given."""
    change = await body_of(request, ScenarioChangeBody)
    await scheduler_of(runner)
    scenario, basis = await _forking(runner, site, id, change.revision)
    kept = change.leaves(scenario["edits"])
    edits = within_limits(kept + change.add) if change.add else kept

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
    return Json({**await do(runner, site, saving), **report})


@router.get("/scenarios/{id}")
async def read_scenario(site: str, id: str, runner: TheRunner, studio: TheStudio, _: Reader) -> Json:
    """With its last `result`, or null if it has to be solved."""
    scenario = await ask(runner, site, lambda twin: site_queries.scenario(twin, id))
    trial = studio.trials.get((site, id, scenario["revision"]))
    return await run_in_threadpool(lambda: Json({**scenario, "result": trial and trial.document()}))


@router.delete("/scenarios/{id}")
async def delete_scenario(
    site: str, id: str, runner: TheRunner, holder: Explorer, revision: int | None = None
) -> Json:
    await ask(runner, site, lambda twin: scenario_at(twin, id, revision))
    await do(runner, site, DeleteScenario(id, holder.name))
    return Json({"id": id, "deleted": True})


@router.post("/scenarios/{id}/solve", openapi_extra=taking(BudgetBody))
async def solve_scenario(
    site: str,
    id: str,
    request: Request,
    runner: TheRunner,
    studio: TheStudio,
    holder: Explorer,
    revision: int | None = None,
) -> Json:
    """Forks the twin as it is now, and plans it with the edits and, for comparison, without."""
    budget = await body_of(request, BudgetBody)
    scenario, basis = await _forking(runner, site, id, revision)
    trial = await studio.search(
        lambda: what_if.try_scenario(
            Scenario.of(basis, scenario["edits"]), budget.effort(basis.brief), search_timer
        )
    )
    # A planner's trials decide nothing, but of an agent people want to see every step.
    if holder.role == Role.AGENT:
        seed, count = (trial.report["search"][key] for key in ("seed", "evaluations"))
        await do(
            runner, site, NoteSolving(id, scenario["revision"], scenario["name"], seed, count, holder.name)
        )
    studio.trials.keep((site, id, scenario["revision"]), trial)
    return await run_in_threadpool(lambda: Json({**scenario, "result": trial.document()}))


@router.post("/scenarios/{id}/promote", responses=answering(ProposalHeader))
async def promote_scenario(
    site: str, id: str, runner: TheRunner, studio: TheStudio, holder: Proposer, revision: int | None = None
) -> Json:
    """Makes its plan the open proposal, timed on the observed facts. Its pins count once that is released."""
    trial, scenario = (
        await studio.solved(site, id, revision),
        await ask(runner, site, lambda twin: site_queries.scenario(twin, id)),
    )
    return Json(
        await _promote(runner, site, trial.promotion(f"the scenario “{scenario['name']}”", holder.name))
    )


@router.get("/proposals/{id}/alternatives")
async def list_alternatives(site: str, id: str, studio: TheStudio, _: Reader) -> Json:
    """Up to two other plans, each clearly better in one thing. The first request searches for them."""
    return Json([trial.report for trial in (await studio.alternatives(site, id)).values()])


@router.post("/proposals/{id}/alternatives/{name}/choose", responses=answering(ProposalHeader))
async def choose_alternative(
    site: str, id: str, name: str, runner: TheRunner, studio: TheStudio, holder: Proposer
) -> Json:
    """Makes it the open proposal, in this one's place. That still needs approving."""
    if (trial := (await studio.alternatives(site, id)).get(name)) is None:
        raise NotFound(f"{id} is not open, or has no alternative {name!r}")
    return Json(
        await _promote(
            runner, site, trial.promotion(f"the plan with the {name.replace('_', ' ')}", holder.name)
        )
    )


@router.get("/pins", responses=answering(list[OperationPin]))
async def list_pins(site: str, runner: TheRunner, _: Reader) -> Json:
    return Json(await ask(runner, site, site_queries.pins))


@router.put("/pins/{operation:path}", openapi_extra=taking(Fixing), responses=answering(OperationPin))
async def set_pin(site: str, operation: str, request: Request, runner: TheRunner, holder: Pinner) -> Json:
    """Every later proposal keeps it, until it is removed. A fresh one follows."""
    wish = await body_of(request, Fixing)
    basis = await ask(runner, site, lambda twin: ScenarioBasis.of(twin, runner.clock()))
    pin = pin_of(basis.brief.situation.unpinned, operation, wish)
    return Json(await do(runner, site, SetPin(operation, pin, holder.name)))


@router.delete("/pins/{operation:path}")
async def remove_pin(site: str, operation: str, runner: TheRunner, holder: Pinner) -> Json:
    await do(runner, site, RemovePin(operation, holder.name))
    return Json({"operation": operation, "deleted": True})


async def _forking(
    runner: Runner, site: str, id: str, revision: int | None
) -> tuple[ScenarioDocument, ScenarioBasis]:
    return await ask(
        runner, site, lambda twin: (scenario_at(twin, id, revision), ScenarioBasis.of(twin, runner.clock()))
    )


async def _edits_of(runner: Runner, site: str, id: str | None) -> list[Document]:
    return await ask(runner, site, lambda twin: site_queries.scenario(twin, id)["edits"]) if id else []


async def _save(
    runner: Runner, site: str, id: str | None, scenario: ScenarioBody, kept: list[Document], holder: Holder
) -> ScenarioDocument:
    await scheduler_of(runner)
    basis = await ask(runner, site, lambda twin: ScenarioBasis.of(twin, runner.clock()))
    await run_in_threadpool(Scenario.of, basis, scenario.edits, kept)
    return await do(
        runner, site, SaveScenario(id, scenario.revision, scenario.name, scenario.edits, holder.name)
    )


async def _promote(runner: Runner, site: str, promotion: Promote) -> ProposalHeader:
    """Returns the proposal, without its bulk."""
    position, give_up = await do(runner, site, promotion), time.monotonic() + _PATIENCE

    def outcome(twin: Twin) -> ProposalHeader | None:
        for header in reversed(twin.proposals.headers.values()):
            if "scenario" in header and header["scenario"]["position"] == position:
                return header.copy()
            if header["record"] < position:
                break
        if twin.trigger.promotion or (twin.review and twin.review.promotion):
            return None
        raise Conflict(f"it gave no proposal: {twin.failure or 'another was promoted at the same time'}")

    while not (proposal := await ask(runner, site, outcome)):
        if time.monotonic() > give_up:
            raise Unavailable("its proposal is still being made, and will be among the open ones")
        await asyncio.sleep(0.03)
    return proposal
