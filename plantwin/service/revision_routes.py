"""The routes for the rules by which a site is planned, and for their revisions."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Request
from pydantic import Field

from core.model.plan import Document
from core.model.problem import Problem
from core.validation import StrictModel
from plantwin.service.access import JsonResponse, RunnerDep, require_right
from plantwin.service.calls import SITE, Reader, describe_body, parse_body, query_twin, run_command
from plantwin.service.plan_cache import PlanCacheDep
from plantwin.service.tokens import TokenHolder
from streams.runner import Runner
from twin_state.aggregate.twin import Twin
from twin_state.commands import what_if
from twin_state.commands.loop_commands import DecideRevision
from twin_state.commands.planner_commands import DraftRevision, scenario_at
from twin_state.messages.documents import ScenarioDocument
from twin_state.review.context import ReviewContext
from twin_state.scenarios import revisions

router = APIRouter(prefix=SITE)

Drafter = Annotated[TokenHolder, require_right("draft a revision")]
Admin = Annotated[TokenHolder, require_right("decide on a revision")]


class DraftBody(StrictModel):
    """A draft of new rules."""

    rules: Document = Field(
        description="Keys of the plant file. Each replaces the one in force; null is its default."
    )
    note: str = Field("", max_length=2_000)
    base: str | None = Field(None, description="The revision that was read; 409 if another is in force.")


class NoteBody(StrictModel):
    """A note for the admin who decides on a draft."""

    note: str = Field("", max_length=2_000)


@router.get("/rules")
async def read_rules(site: str, runner: RunnerDep, _: Reader) -> JsonResponse:
    """The rules in force, and the revision that made them so."""
    return JsonResponse(await query_twin(runner, site, revisions.rules_in_force))


@router.get("/revisions")
async def list_revisions(site: str, runner: RunnerDep, _: Reader) -> JsonResponse:
    """Drafts, and the plants that change the rules, newest first, each with its difference."""
    return JsonResponse(await query_twin(runner, site, revisions.revisions))


@router.post("/revisions", status_code=201, openapi_extra=describe_body(DraftBody))
async def draft_revision(site: str, request: Request, runner: RunnerDep, holder: Drafter) -> JsonResponse:
    """It changes nothing until an admin approves it."""
    body = await parse_body(request, DraftBody)
    draft = await _save_draft(runner, site, lambda _: body.rules, body.note, body.base, holder)
    return JsonResponse(draft, 201)


@router.post("/scenarios/{id}/draft", status_code=201, openapi_extra=describe_body(NoteBody))
async def draft_scenario(
    site: str, id: str, request: Request, runner: RunnerDep, holder: Drafter, revision: int | None = None
) -> JsonResponse:
    """Drafts the rules in force with its `objectives` and `rules` edits. The others are `left_out`."""
    body = await parse_body(request, NoteBody)

    def read_scenario_rules(twin: Twin) -> tuple[ScenarioDocument, str | None, Document, list[int]]:
        scenario = scenario_at(twin, id, revision)
        return scenario, twin.configuration.in_force, *revisions.rules_of_scenario(twin, scenario)

    scenario, base, rules, unused_indices = await query_twin(runner, site, read_scenario_rules)
    note = body.note or f"From the scenario “{scenario['name']}”"
    draft = await _save_draft(runner, site, lambda _: rules, note, base, holder)
    left_out = [{"index": index, "edit": scenario["edits"][index]} for index in unused_indices]
    return JsonResponse(draft | {"left_out": left_out}, 201)


@router.get("/revisions/{id}/effect")
async def read_effect(
    site: str, id: str, runner: RunnerDep, plan_cache: PlanCacheDep, _: Reader
) -> JsonResponse:
    """Today's plan under the rules in force, the `baseline`, and under this revision's, the `scenario`."""

    def context_and_revised_problem(twin: Twin) -> tuple[ReviewContext, Problem]:
        revised_setup = revisions.setup_with(twin, revisions.revision(twin, id)["changes"])
        return ReviewContext.of(twin), twin.situation(revised_setup).problem

    context, problem = await query_twin(runner, site, context_and_revised_problem)
    effect = await plan_cache.search(lambda: what_if.solve_with_rules(context, problem))
    return JsonResponse(effect.report)


@router.post("/revisions/{id}/approve")
async def approve_revision(site: str, id: str, runner: RunnerDep, holder: Admin) -> JsonResponse:
    """Puts new rules in force. It releases no plan; a fresh proposal follows."""

    def check_still_fits(twin: Twin) -> None:
        """Validates an open draft again, since the factory may have changed after it was made."""
        document = revisions.revision(twin, id)
        if document["status"] == "open" and not document["event"]:
            revisions.setup_with(twin, document["changes"])

    await query_twin(runner, site, check_still_fits)
    await run_command(runner, site, DecideRevision(id, holder.name, "approved"))
    return JsonResponse({"id": id, "status": "approved"})


@router.post("/revisions/{id}/reject")
async def reject_revision(site: str, id: str, runner: RunnerDep, holder: Admin) -> JsonResponse:
    """Keeps the rules as they are."""
    await run_command(runner, site, DecideRevision(id, holder.name, "rejected"))
    return JsonResponse({"id": id, "status": "rejected"})


@router.post("/revisions/{id}/rollback", status_code=201)
async def roll_back_revision(site: str, id: str, runner: RunnerDep, holder: Drafter) -> JsonResponse:
    """Drafts the revision that puts back what this one changed. That needs approving like any other."""
    note = f"Rolls back {id}"
    draft = await _save_draft(runner, site, lambda twin: revisions.rules_before(twin, id), note, None, holder)
    return JsonResponse(draft, 201)


async def _save_draft(
    runner: Runner,
    site: str,
    rules_for: Callable[[Twin], Document],
    note: str,
    base: str | None,
    holder: TokenHolder,
) -> Document:
    """Validates the rules against the twin, and saves those that differ as a draft revision."""

    def make_command(twin: Twin) -> DraftRevision:
        changed = revisions.changed_rules(twin, rules_for(twin))
        return DraftRevision(base or twin.configuration.in_force or "", changed, note, holder.name)

    command = await query_twin(runner, site, make_command)
    return await run_command(runner, site, command)
