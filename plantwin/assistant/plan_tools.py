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
from twin_state.lookup import unknown_name_message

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
    """The tools for plans. The language model reads each method's docstring as the tool's description."""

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
        client = SiteClient(self._service, site, needs_scheduler=True)
        summary, parts = plans.fetch(client, plan)
        if part == "summary":
            if about is None and after is None and before is None:
                answer = {"plan": plan, **summary, **_preview_of(parts)}
                return pick(client.convert_times(answer, in_seconds))
            # A summary cannot be filtered, so a filter asks for operations.
            part = "operations"
        if part not in parts:
            advice = f"Ask for one of {', '.join(parts)}. compare_plans gives the changes between two plans."
            raise Refusal(f"the plan {plan} has no part {part}", advice)
        rows = _rows_about(parts, part, about)
        rows = _rows_between(client, rows, after, before)
        return paginate({"plan": plan}, part, client.convert_times(rows, in_seconds), offset)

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
        client = SiteClient(self._service, site, needs_scheduler=True)
        explanation = client.get("why", order=order, operation=operation, plan=plan)
        # The message says all that a step's other keys do.
        steps = [pick(step, "kind", "message") for step in explanation.pop("chain")]
        return paginate(explanation, "chain", steps, offset)

    def validate_plan(self, plan: PlanId, offset: Offset = 0, site: SiteName = None) -> Document:
        """Has the independent checker judge a plan against its own rules and edits, and compute its measures
        again. A `valid` plan may still have concerns, which it admits: blocked work, broken commitments or
        pins, and missed deadlines or windows. Only with none are all hard rules kept."""
        client = SiteClient(self._service, site, needs_scheduler=True)
        verdict = client.get("check", plan=plan)
        violations = [{"concern": "violation", **violation} for violation in verdict["violations"]]
        concerns = violations + plans.concerns_in(verdict)
        header = {"plan": plan, "valid": verdict["valid"], "keeps_all_hard_rules": not concerns}
        header |= pick(verdict, "measures", "events_since", "changed_since")
        if verdict["changed_since"] or verdict["events_since"]:
            header["next"] = "The twin has changed since this was solved; call solve_scenario again."
        return paginate(header, "concerns", concerns, offset)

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
        client = SiteClient(self._service, site, needs_scheduler=True)
        comparison = client.get("compare", plan=plan, against=against)
        header = pick(comparison, "plan", "against")
        if not comparison["same_facts"]:
            header["next"] = "The twin changed between these plans. For a fair comparison, solve them again."
        if part != "summary":
            return paginate(header, part, client.convert_times(comparison[part], in_seconds), offset)

        header["figures"] = client.flatten_comparison(comparison["figures"])
        header["most_affected"] = comparison["orders"][:_PREVIEW_ROWS]
        differing = {name: len(comparison[name]) for name in ("orders", "operations")}
        return pick(client.convert_times(header, in_seconds)) | {"differing": differing}


def _preview_of(parts: dict[str, list[Document]]) -> Document:
    """Counts the rows of each part, and gives the first few of the parts that matter most."""
    counts = {name: len(rows) for name, rows in parts.items()}
    first_rows = {name: parts.get(name, [])[:_PREVIEW_ROWS] for name in ("causes", "late_orders", "concerns")}
    return {"parts": counts, "first": pick(first_rows)}


def _rows_about(parts: dict[str, list[Document]], part: str, subject: str | None) -> list[Document]:
    """Returns the rows of a part that name the subject, or one of the subject's operations."""
    if subject is None:
        return parts[part]
    known_ids: set[str] = set()
    for rows in parts.values():
        for row in rows:
            known_ids.update(_ids_in(row))
    if subject not in known_ids:
        cause = unknown_name_message(
            "order, operation or resource in this plan named", subject, sorted(known_ids)
        )
        raise Refusal(cause, "Give `about` one whole id.")
    operation_ids = {operation["id"] for operation in parts["operations"] if subject in _ids_in(operation)}
    return [row for row in parts[part] if subject in _ids_in(row) or row.get("operation") in operation_ids]


def _ids_in(row: Document) -> list[str]:
    """Returns the ids of all orders, jobs, operations and resources that a row names."""
    ids = (row.get(key) for key in ("id", "order", "job", "operation", "resource", "subject"))
    moved_between = (row[key]["resource"] for key in ("from", "to") if row.get(key))
    return [*filter(None, ids), *moved_between, *row.get("needs", ())]


def _rows_between(
    client: SiteClient, rows: list[Document], after: str | float | None, before: str | float | None
) -> list[Document]:
    """Keeps the rows that overlap the interval. A row that lacks the time in question is kept too."""
    resolve = client.time.resolve
    if after is not None:
        rows = [row for row in rows if not row.get("end") or resolve(row["end"]) > resolve(after)]
    if before is not None:
        rows = [row for row in rows if not row.get("start") or resolve(row["start"]) < resolve(before)]
    return rows
