"""A plan as the document that users read and write. A key for a feature is there only where it is used."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NotRequired

from pydantic import ConfigDict, Field, TypeAdapter, with_config
from typing_extensions import TypedDict

from core.model.plan import (
    Allocation,
    Blocked,
    BrokenCommitment,
    BrokenRule,
    ConstructionStep,
    Document,
    Kind,
    MissedDeadline,
    Phases,
    Placement,
    Plan,
    PlannedActivity,
)
from core.model.work import UNIT, to_units
from core.times import Instant, TimeBase
from core.validation import Name

#: Ids that expansion has put together are longer than those that users may give.
_Id = Annotated[str, Field(min_length=1)]
_NO_DETAIL = Placement("", "", "", 0, 0)[5:]
#: The key under which an allocation names its source.
_SOURCE_KEYS = {"stock": "", "receipt": "delivery", "operation": "producer"}


def write_plan(plan: Plan, time: TimeBase) -> Document:
    show = time.show
    operations: list[Document] = []
    for placed in plan.operations:
        name, job, resource, start, end, resume, mode, _, phases, needs, activities, prepared = placed
        entry = {"id": name, "job": job, "resource": resource, "start": show(start), "end": show(end)}
        has_detail = resume is not None or mode is not None or phases or needs or activities or prepared
        operations.append(entry | _write_detail(placed, time) if has_detail else entry)
    return {
        "operations": operations,
        "measures": plan.measures,
        "blocked": [
            {"operation": name, "reason": reason, "waiting": list(waiting)} | _given(constraint=constraint)
            for name, reason, waiting, constraint in plan.blocked
        ],
        "broken_commitments": [
            entry._asdict() | {"dimensions": list(entry.dimensions)} for entry in plan.broken_commitments
        ],
        "missed_deadlines": [
            {"operation": name, "reason": reason, "late_by": late_by}
            | ({"kind": kind} if kind != "deadline" else {})
            for name, reason, late_by, kind in plan.missed_deadlines
        ],
    } | _given(
        broken_rules=[entry._asdict() for entry in plan.broken_rules],
        routes=plan.routes,
        allocations=[_write_allocation(entry, time) for entry in plan.allocations],
        construction=[
            {"operation": name} | _given(exceptions=dict(exceptions), kept=kept)
            for name, exceptions, kept in plan.construction
        ],
    )


def _given(**fields: Any) -> Document:
    """Leaves out what is absent or empty. Zero is an instant, and the number of a mode."""
    return {key: value for key, value in fields.items() if value or type(value) is int}


def _write_detail(placed: Placement, time: TimeBase) -> Document:
    def write_phases(phases: Phases) -> list[Document]:
        return [{"start": time.show(start), "end": time.show(end)} for start, end in phases]

    activities = [
        {"id": it.id, "kind": it.kind, "resource": it.resource}
        | {"start": time.show(it.start), "end": time.show(it.end)}
        | _given(mode=it.mode, needs=list(it.needs), phases=write_phases(it.phases), remaining_work=it.work)
        for it in placed.activities
    ]
    return _given(
        resume=None if placed.resume is None else time.show(placed.resume),
        mode=placed.mode,
        ready=None if placed.held_until is None else time.show(placed.held_until),
        needs=list(placed.needs),
        phases=write_phases(placed.phases),
        activities=activities,
        prepared=placed.prepared,
    )


def _write_allocation(allocation: Allocation, time: TimeBase) -> Document:
    operation, material, units, source, name, at = allocation
    quantity = units / UNIT if units % UNIT else units // UNIT
    entry = {"operation": operation, "material": material, "quantity": quantity, "source": source}
    return entry | ({_SOURCE_KEYS[source]: name} if name else {}) | {"at": time.show(at)}


def read_plan(document: Document, time: TimeBase) -> Plan:
    """Reads a document that `write_plan` wrote or that `validate_plan` has passed."""
    resolve = time.resolve

    def each(key: str) -> Any:
        return document.get(key, ())

    return Plan(
        tuple(
            Placement(
                *(it["id"], it.get("job", ""), it["resource"], resolve(it["start"]), resolve(it["end"])),
                *(_NO_DETAIL if len(it) == 5 and "job" in it else _read_detail(it, time)),
            )
            for it in document["operations"]
        ),
        document.get("measures", {}),
        tuple(
            Blocked(it["operation"], it.get("reason", ""), tuple(it.get("waiting", ())), it.get("constraint"))
            for it in each("blocked")
        ),
        tuple(
            BrokenCommitment(
                it["operation"], it.get("reason", ""), it.get("kind", "pin"), tuple(it.get("dimensions", ()))
            )
            for it in each("broken_commitments")
        ),
        tuple(
            MissedDeadline(
                it["operation"], it.get("reason", ""), it.get("late_by"), it.get("kind", "deadline")
            )
            for it in each("missed_deadlines")
        ),
        tuple(BrokenRule(it["rule"], it.get("reason", "")) for it in each("broken_rules")),
        document.get("routes", {}),
        tuple(
            Allocation(
                *(it["operation"], it["material"], to_units(it["quantity"]), it["source"]),
                *(it.get(_SOURCE_KEYS[it["source"]], ""), resolve(it["at"])),
            )
            for it in each("allocations")
        ),
        tuple(
            ConstructionStep(it["operation"], tuple(it.get("exceptions", {}).items()), it.get("kept", False))
            for it in each("construction")
        ),
    )


def _read_detail(entry: Document, time: TimeBase) -> tuple[Any, ...]:
    def span(part: Document) -> tuple[int, int]:
        return time.resolve(part["start"]), time.resolve(part["end"])

    def phases_and_needs(part: Document) -> tuple[Phases, tuple[str, ...]]:
        return tuple(map(span, part.get("phases", ()))), tuple(part.get("needs", ()))

    return (
        time.optional(entry.get("resume")),
        entry.get("mode"),
        time.optional(entry.get("ready")),
        *phases_and_needs(entry),
        tuple(
            PlannedActivity(
                it["id"],
                it["kind"],
                it["resource"],
                *span(it),
                it.get("mode"),
                *phases_and_needs(it),
                it.get("remaining_work"),
            )
            for it in entry.get("activities", ())
        ),
        entry.get("prepared", False),
    )


_numbers_as_names: Callable[[Any], Any] = with_config(ConfigDict(coerce_numbers_to_str=True))


class _Span(TypedDict):
    start: Instant
    end: Instant


class _Work(_Span):
    id: _Id
    resource: Name
    mode: NotRequired[Annotated[int, Field(ge=0)] | None]
    needs: NotRequired[list[Name]]
    phases: NotRequired[list[_Span]]


@_numbers_as_names
class _Task(_Work):
    kind: Kind
    remaining_work: NotRequired[int]


@_numbers_as_names
class _Placement(_Work):
    job: NotRequired[_Id]
    resume: NotRequired[Instant | None]
    ready: NotRequired[Instant | None]
    activities: NotRequired[list[_Task]]
    prepared: NotRequired[bool]


@_numbers_as_names
class _Listed(TypedDict):
    operation: _Id
    reason: NotRequired[str]


@_numbers_as_names
class _Broken(_Listed):
    kind: NotRequired[Literal["pin", "freeze"]]


@_numbers_as_names
class _Missed(_Listed):
    kind: NotRequired[Literal["deadline", "max_lag"]]


class _BrokenRule(TypedDict):
    rule: _Id
    reason: NotRequired[str]


@_numbers_as_names
class _Allocation(TypedDict):
    operation: _Id
    material: Name
    quantity: Annotated[float, Field(ge=0, allow_inf_nan=False)]
    source: Literal["stock", "receipt", "operation"]
    delivery: NotRequired[Name]
    producer: NotRequired[_Id]
    at: Instant


@_numbers_as_names
class _Step(TypedDict):
    operation: _Id
    exceptions: NotRequired[dict[Name, Literal["priority", "fallback", "waived"]]]
    kept: NotRequired[bool]


@_numbers_as_names
class _Plan(TypedDict):
    operations: list[_Placement]
    measures: NotRequired[dict[str, float]]
    blocked: NotRequired[list[_Listed]]
    broken_commitments: NotRequired[list[_Broken]]
    missed_deadlines: NotRequired[list[_Missed]]
    broken_rules: NotRequired[list[_BrokenRule]]
    routes: NotRequired[dict[_Id, _Id]]
    allocations: NotRequired[list[_Allocation]]
    construction: NotRequired[list[_Step]]


def validate_plan(document: object) -> Document:
    """Checks the shape of a plan from outside. Other keys, such as a release's `version`, are ignored."""
    return dict(TypeAdapter(_Plan).validate_python(document))
