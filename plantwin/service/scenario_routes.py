"""A planner's own ideas: scenarios, the alternatives to a proposal, and pins."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from core.plan import Document
from core.validation import Name, Strict
from plantwin.service.access import Json, TheRunner, may
from plantwin.service.calls import SITE, Reader, ask, body_of, do, scheduler_of, taking
from plantwin.service.studio import TheStudio
from plantwin.service.tokens import Holder
from streams.runner import Runner, Unavailable
from twin_state import queries, trials
from twin_state.desk_commands import DeleteScenario, Promote, RemovePin, SaveScenario, SetPin
from twin_state.edits import Edits, Fixing
from twin_state.fork import Basis, Fork, pin_of
from twin_state.refusals import Conflict, NotFound
from twin_state.twin import Twin

router = APIRouter(prefix=SITE)

Explorer = Annotated[Holder, may("try scenarios")]
Proposer = Annotated[Holder, may("ask for a plan")]
Pinner = Annotated[Holder, may("pin work")]

_PATIENCE = 30


class Scenario(Strict):
    name: Name
    edits: Edits = Field(default_factory=list, description="Each has a `kind`; docs/console.md lists them.")
    revision: int | None = Field(None, description="When it replaces one: the revision that was read.")


class Budget(Strict):
    time_limit: float | None = Field(
        None, gt=0, le=20, description="Seconds of search; by default the plant's."
    )


@router.get("/scenarios")
async def list_scenarios(site: str, runner: TheRunner, studio: TheStudio, _: Reader) -> Json:
    """Oldest first, each with the comparison of its last plan, if that is still at hand."""
    listed = await ask(runner, site, lambda twin: list(twin.desk.scenarios.values()))
    solved = (studio.trials.get((site, it["id"], it["revision"])) for it in listed)
    return Json(
        [
            it | {"comparison": trial and trial.report["comparison"]}
            for it, trial in zip(listed, solved, strict=True)
        ]
    )


@router.post("/scenarios", status_code=201, openapi_extra=taking(Scenario))
async def create_scenario(site: str, request: Request, runner: TheRunner, holder: Explorer) -> Json:
    """A named list of edits. It never touches the observed state."""
    return Json(await _save(site, None, request, runner, holder), 201)


@router.put("/scenarios/{id}", openapi_extra=taking(Scenario))
async def replace_scenario(site: str, id: str, request: Request, runner: TheRunner, holder: Explorer) -> Json:
    """409 if it has been changed since the `revision` given."""
    return Json(await _save(site, id, request, runner, holder))


@router.get("/scenarios/{id}")
async def read_scenario(site: str, id: str, runner: TheRunner, studio: TheStudio, _: Reader) -> Json:
    """With its last `result`, or null if it has to be solved."""
    scenario = await ask(runner, site, lambda twin: queries.scenario(twin, id))
    trial = studio.trials.get((site, id, scenario["revision"]))
    return await run_in_threadpool(lambda: Json(scenario | {"result": trial and trial.document()}))


@router.delete("/scenarios/{id}")
async def delete_scenario(site: str, id: str, runner: TheRunner, holder: Explorer) -> Json:
    await do(runner, site, DeleteScenario(id, holder.name))
    return Json({"id": id, "deleted": True})


@router.post("/scenarios/{id}/solve", openapi_extra=taking(Budget))
async def solve_scenario(
    site: str, id: str, request: Request, runner: TheRunner, studio: TheStudio, _: Explorer
) -> Json:
    """Forks the twin as it is now, and plans it with the edits and, for comparison, without."""
    budget = await body_of(request, Budget)
    scenario, basis = await ask(
        runner, site, lambda twin: (queries.scenario(twin, id), Basis.of(twin, runner.clock()))
    )

    def solve() -> trials.Trial:
        fork, effort = Fork.of(basis, scenario["edits"]), trials.effort_of(basis.brief, budget.time_limit)
        return trials.try_out(basis.brief, fork.problem, effort, fork.pins, fork.assumptions)

    trial = studio.trials.keep((site, id, scenario["revision"]), await studio.search(solve))
    return await run_in_threadpool(lambda: Json(scenario | {"result": trial.document()}))


@router.post("/scenarios/{id}/promote")
async def promote_scenario(
    site: str, id: str, runner: TheRunner, studio: TheStudio, holder: Proposer
) -> Json:
    """Makes its plan the open proposal, timed on the observed facts. Its pins count once that is released."""
    trial, scenario = (
        await studio.solved(site, id),
        await ask(runner, site, lambda twin: queries.scenario(twin, id)),
    )
    return Json(
        await _promote(runner, site, trial.promotion(f"the scenario “{scenario['name']}”", holder.name))
    )


@router.get("/proposals/{id}/alternatives")
async def list_alternatives(site: str, id: str, studio: TheStudio, _: Reader) -> Json:
    """Up to two other plans, each clearly better in one thing. The first request searches for them."""
    return Json([trial.report for trial in (await studio.alternatives(site, id)).values()])


@router.post("/proposals/{id}/alternatives/{name}/choose")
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


@router.get("/pins")
async def list_pins(site: str, runner: TheRunner, _: Reader) -> Json:
    return Json(await ask(runner, site, queries.pins))


@router.put("/pins/{operation:path}", openapi_extra=taking(Fixing))
async def set_pin(site: str, operation: str, request: Request, runner: TheRunner, holder: Pinner) -> Json:
    """Every later proposal keeps it, until it is removed. A fresh one follows."""
    wish = await body_of(request, Fixing)
    basis = await ask(runner, site, lambda twin: Basis.of(twin, runner.clock()))
    pin = pin_of(basis.brief.situation.unpinned, operation, wish)
    return Json(await do(runner, site, SetPin(operation, pin, holder.name)))


@router.delete("/pins/{operation:path}")
async def remove_pin(site: str, operation: str, runner: TheRunner, holder: Pinner) -> Json:
    await do(runner, site, RemovePin(operation, holder.name))
    return Json({"operation": operation, "deleted": True})


async def _save(site: str, id: str | None, request: Request, runner: Runner, holder: Holder) -> Document:
    scenario = await body_of(request, Scenario)
    await scheduler_of(runner)
    kept = await ask(runner, site, lambda twin: queries.scenario(twin, id)["edits"]) if id else []
    basis = await ask(runner, site, lambda twin: Basis.of(twin, runner.clock()))
    await run_in_threadpool(Fork.of, basis, scenario.edits, kept)
    return await do(
        runner, site, SaveScenario(id, scenario.revision, scenario.name, scenario.edits, holder.name)
    )


async def _promote(runner: Runner, site: str, promotion: Promote) -> Document:
    """Returns the proposal, without its bulk."""
    position, give_up = await do(runner, site, promotion), time.monotonic() + _PATIENCE

    def outcome(twin: Twin) -> Document | None:
        for header in reversed(twin.proposals.headers.values()):
            if header.get("scenario", {}).get("position") == position:
                return dict(header)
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
