"""The tools that try a change in a scenario, and put it before a person."""

from typing import Annotated

from pydantic import Field, SkipValidation

from core.model.plan import Document
from core.validation import Name
from plantwin.assistant import plans
from plantwin.assistant.answers import paginate, pick
from plantwin.assistant.arguments import Offset, Revision, ScenarioId, SiteName
from plantwin.assistant.service import ServiceClient
from plantwin.assistant.site import SiteClient
from twin_state.scenarios.edits import Edit

#: The language model sees the schema of edits, but they are sent on as written, for the service to validate.
Edits = list[SkipValidation[Edit]]

_PREVIEW_ROWS = 5


class ScenarioTools:
    """The tools for scenarios. The language model reads each method's docstring as its description."""

    def __init__(self, service: ServiceClient) -> None:
        self._service = service

    def fork_scenario(
        self,
        name: Annotated[Name, Field(description="What the planner will see, such as 'M3 down until noon'.")],
        copy_of: Annotated[ScenarioId | None, Field(description="Begin with this scenario's edits.")] = None,
        site: SiteName = None,
    ) -> Document:
        """Makes a scenario: a named list of edits to a copy of the twin. Nothing in it touches the observed
        state, the rules or the released plan."""
        client = SiteClient(self._service, site, needs_scheduler=True)
        created = client.request("POST", "scenarios", {"name": name}, copy_of=copy_of)
        return _identity_of(created) | {
            "edits": len(created["edits"]),
            "next": "Call edit_scenario, then solve_scenario.",
        }

    def read_scenario(self, scenario: ScenarioId, offset: Offset = 0, site: SiteName = None) -> Document:
        """A scenario's revision, and its edits with the index of each, a page at a time."""
        client = SiteClient(self._service, site)
        document = client.get(f"scenarios/{scenario}")
        header = _identity_of(document) | client.convert_times(pick(document, "by", "at"))
        header["is_solved"] = bool(document["result"])
        edits = [{"index": index, "edit": edit} for index, edit in enumerate(document["edits"])]
        return paginate(header, "edits", edits, offset)

    def edit_scenario(
        self,
        scenario: ScenarioId,
        revision: Revision,
        add: Annotated[Edits | None, Field(description="They apply in order, after those that stay.")] = None,
        remove: Annotated[
            list[int] | None, Field(description="The indexes of edits to take out; later ones move up.")
        ] = None,
        site: SiteName = None,
    ) -> Document:
        """Adds or removes edits: outages, shifts, rush orders, due dates and priorities, pins, windows,
        freezes, objectives and rules. It does all or nothing, leaves the other edits as they are, and answers
        with what changed and the new revision. A time is ISO 8601, in the plant's zone unless it has an
        offset, or a number of seconds since the plant's origin (not since now)."""
        client = SiteClient(self._service, site, needs_scheduler=True)
        body = {"revision": revision, "add": add, "remove": remove}
        saved = client.request("PATCH", f"scenarios/{scenario}", body)
        changes = pick(saved, "added", "removed", "supposes")
        return _identity_of(saved) | {"edits": len(saved["edits"]), **changes}

    def solve_scenario(
        self,
        scenario: ScenarioId,
        revision: Revision,
        time_limit: Annotated[
            float | None, Field(gt=0, le=20, description="Seconds for each search; by default the plant's.")
        ] = None,
        evaluations: Annotated[
            int | None,
            Field(ge=0, le=10**9, description="Or a count of work, such as 50000, which is repeatable."),
        ] = None,
        seed: Annotated[int | None, Field(ge=0, lt=2**32)] = None,
        site: SiteName = None,
    ) -> Document:
        """Plans the twin as it is now under a budget, twice: with the scenario's edits, and without them as
        its `baseline`. The search is a heuristic, so a larger budget may find a better plan."""
        client = SiteClient(self._service, site, needs_scheduler=True)
        budget = {"time_limit": time_limit, "evaluations": evaluations, "seed": seed}
        solved = client.request("POST", f"scenarios/{scenario}/solve", budget, revision=revision)
        result = solved["result"]
        concerns = plans.concerns_in(result["plan"])
        answer = _identity_of(solved) | pick(result, "forked_at", "search")
        answer |= {"figures": client.flatten_comparison(result["comparison"]), "concerns": len(concerns)}
        return pick(answer | {"first_concerns": concerns[:_PREVIEW_ROWS]})

    def submit_proposal(self, scenario: ScenarioId, revision: Revision, site: SiteName = None) -> Document:
        """Makes a solved scenario's plan the open proposal, in place of any other, for a planner to approve
        or reject. It keeps the scenario's resources, order and pins, but is timed on the observed facts:
        supposed outages, shifts, orders, due dates and rules are `left_out`. It releases nothing."""
        client = SiteClient(self._service, site, needs_scheduler=True)
        proposal = client.request("POST", f"scenarios/{scenario}/promote", revision=revision)
        summary = pick(
            plans.proposal_summary(client, proposal), "status", "summary", "needs_acknowledgement", "figures"
        )
        return {
            "proposal": proposal["id"],
            **summary,
            "left_out": proposal["scenario"]["left_out"],
            "pins": [{"operation": operation, "pin": pin} for operation, pin in proposal["pins"].items()],
            "next": "Nothing is released. Tell the user that a planner decides on it in the console's inbox.",
        }

    def submit_revision(
        self,
        scenario: ScenarioId,
        revision: Revision,
        note: Annotated[str, Field(max_length=2_000, description="Why, for the admin who decides.")] = "",
        site: SiteName = None,
    ) -> Document:
        """Drafts a model revision: the rules in force with the scenario's `objectives` and `rules` edits,
        which would then hold for every plan. Its other edits are `left_out`. It changes nothing until an
        admin approves it."""
        client = SiteClient(self._service, site)
        draft = client.request("POST", f"scenarios/{scenario}/draft", {"note": note}, revision=revision)
        return {
            "draft": draft["id"],
            **pick(draft, "status", "base", "difference", "left_out"),
            "next": "The rules are unchanged. Tell the user that an admin decides on it under Rules.",
        }

    def delete_scenario(self, scenario: ScenarioId, revision: Revision, site: SiteName = None) -> Document:
        """Deletes a scenario; a site keeps at most 100. Planners' own are in the same list, so delete only
        those that you made or were asked to."""
        SiteClient(self._service, site).request("DELETE", f"scenarios/{scenario}", revision=revision)
        return {"scenario": scenario, "deleted": True}


def _identity_of(scenario: Document) -> Document:
    """Returns the keys with which every answer about a scenario begins."""
    return {"scenario": scenario["id"], "name": scenario["name"], "revision": scenario["revision"]}
