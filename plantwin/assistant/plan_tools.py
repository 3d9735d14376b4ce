"""The tools that read, explain, check and compare plans."""

from typing import Annotated, Literal

from pydantic import Field

from core.model.plan import Document
from core.times import Instant
from plantwin.assistant import plans
from plantwin.assistant.answers import paginate, pick
from plantwin.assistant.arguments import AnyPlanId, Offset, PlanId, ReferencePlanId, SiteName, Text
from plantwin.assistant.service import Refusal, ServiceClient
from plantwin.assistant.site import SiteClient
from twin_state.lookup import no_such

Part = Literal[
    "summary",
    "operations",
    "orders",
    "late_orders",
    "chances",
    "changes",
    "causes",
    "concerns",
    "bottlenecks",
]
InSeconds = Annotated[bool, Field(description="Give times as seconds since the plant's origin.")]

_PREVIEW_ROWS = 3


class PlanTools:
    def __init__(self, service: ServiceClient) -> None:
        self._service = service

    def read_plan(
        self,
        plan: AnyPlanId = "current",
        part: Annotated[
            Part,
            Field(
                description="The summary counts the other parts that this plan has. `changes` are to the "
                "released plan; `concerns` are blocked work, broken commitments and missed deadlines; a "
                "proposal's `chances` are each order's of being on time, and its 90th-percentile finish."
            ),
        ] = "summary",
        about: Annotated[
            Text | None, Field(description="Only rows about this order, job, operation or resource.")
        ] = None,
        after: Annotated[Instant | None, Field(description="Only rows that end after this time.")] = None,
        before: Annotated[Instant | None, Field(description="Only rows that start before this time.")] = None,
        in_seconds: InSeconds = False,
        offset: Offset = 0,
        site: SiteName = None,
    ) -> Document:
        """Reads a plan or a proposal: first its summary, then one part, a page at a time."""
        at = SiteClient(self._service, site, to_plan=True)
        summary, parts = plans.fetch(at, plan)
        if part == "summary" and about is None and after is None and before is None:
            counts = {name: len(rows) for name, rows in parts.items()}
            first = {
                name: parts.get(name, [])[:_PREVIEW_ROWS] for name in ("causes", "late_orders", "concerns")
            }
            answer = {"plan": plan, **summary, "parts": counts, "first": pick(first)}
            return pick(at.timed(answer, in_seconds))
        if (part := "operations" if part == "summary" else part) not in parts:
            mend = f"Ask for one of {', '.join(parts)}. compare_plans gives the changes between two plans."
            raise Refusal(f"the plan {plan} has no part {part}", mend)
        rows = _rows_between(at, _rows_about(parts, part, about), after, before)
        return paginate({"plan": plan}, part, at.timed(rows, in_seconds), offset)

    def explain(
        self,
        order: Annotated[Text | None, Field(description="Why this order ends when it does.")] = None,
        operation: Annotated[Text | None, Field(description="Or why this starts when it does.")] = None,
        plan: PlanId = "current",
        offset: Offset = 0,
        site: SiteName = None,
    ) -> Document:
        """Explains a late order, or an operation's start, as a chain of causes that leads back to now: each
        step is the last thing that the work waited for. `late_by` is in seconds."""
        at = SiteClient(self._service, site, to_plan=True)
        why = at.get("why", order=order, operation=operation, plan=plan)
        # The message says all that a step's other keys do.
        steps = [pick(it, "kind", "message") for it in why.pop("chain")]
        return paginate(why, "chain", steps, offset)

    def validate_plan(self, plan: PlanId, offset: Offset = 0, site: SiteName = None) -> Document:
        """Has the independent checker judge a plan against its own rules and edits, and compute its measures
        again. A `valid` plan may still have concerns, which it admits: blocked work, broken commitments or
        pins, and missed deadlines or windows. Only with none are all hard rules kept."""
        at = SiteClient(self._service, site, to_plan=True)
        verdict = at.get("check", plan=plan)
        findings = [{"concern": "violation", **it} for it in verdict["violations"]] + plans.concerns_in(
            verdict
        )
        head = {"plan": plan, "valid": verdict["valid"], "keeps_all_hard_rules": not findings}
        head |= pick(verdict, "measures", "events_since", "changed_since")
        if verdict["changed_since"] or verdict["events_since"]:
            head["next"] = "The twin has changed since this was solved; call solve_scenario again."
        return paginate(head, "concerns", findings, offset)

    def compare_plans(
        self,
        plan: PlanId,
        against: ReferencePlanId = "baseline",
        part: Annotated[
            Literal["summary", "orders", "operations"],
            Field(description="The orders that end otherwise, or the operations that are placed otherwise."),
        ] = "summary",
        in_seconds: InSeconds = False,
        offset: Offset = 0,
        site: SiteName = None,
    ) -> Document:
        """Puts two plans side by side. Each `difference` is `plan` less `against`, so below zero is better.
        An operation goes `from` its place in `against` `to` that in `plan`. Each plan is measured by its own
        due dates, and `moved` counts against the released plan."""
        at = SiteClient(self._service, site, to_plan=True)
        found = at.get("compare", plan=plan, against=against)
        head = pick(found, "plan", "against")
        if not found["same_facts"]:
            head["next"] = "The twin changed between these plans. For a fair comparison, solve them again."
        if part != "summary":
            return paginate(head, part, at.timed(found[part], in_seconds), offset)
        head |= {
            "figures": at.side_by_side(found["figures"]),
            "most_affected": found["orders"][:_PREVIEW_ROWS],
        }
        return pick(at.timed(head, in_seconds)) | {
            "differing": {it: len(found[it]) for it in ("orders", "operations")}
        }


def _rows_about(parts: dict[str, list[Document]], part: str, name: str | None) -> list[Document]:
    if name is None:
        return parts[part]
    known = {it for rows in parts.values() for row in rows for it in _ids_in(row)}
    if name not in known:
        cause = no_such("order, operation or resource in this plan named", name, sorted(known))
        raise Refusal(cause, "Give `about` one whole id.")
    own = {it["id"] for it in parts["operations"] if name in _ids_in(it)}
    return [it for it in parts[part] if name in _ids_in(it) or it.get("operation") in own]


def _ids_in(row: Document) -> list[str]:
    named = (row.get(key) for key in ("id", "order", "job", "operation", "resource", "subject"))
    places = (row[key]["resource"] for key in ("from", "to") if row.get(key))
    return [*filter(None, named), *places, *row.get("needs", ())]


def _rows_between(
    at: SiteClient, rows: list[Document], after: str | float | None, before: str | float | None
) -> list[Document]:
    """A row that has no such time stays."""
    resolve = at.time.resolve
    if after is not None:
        rows = [it for it in rows if not it.get("end") or resolve(it["end"]) > resolve(after)]
    if before is not None:
        rows = [it for it in rows if not it.get("start") or resolve(it["start"]) < resolve(before)]
    return rows
