"""Writes a plan as the document that `core.model.plan_types` describes, and reads it back."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NotRequired, cast

from pydantic import ConfigDict, Field, TypeAdapter, with_config
from typing_extensions import TypedDict

from core.model.plan import (
    ActivityKind,
    Allocation,
    Blocked,
    BrokenCommitment,
    BrokenRule,
    ConstructionStep,
    MissedDeadline,
    Phases,
    Placement,
    Plan,
    PlannedActivity,
)
from core.model.plan_types import (
    ActivityDocument,
    AllocationDocument,
    BlockedDocument,
    BrokenCommitmentDocument,
    BrokenRuleDocument,
    ConstructionStepDocument,
    MissedDeadlineDocument,
    PhaseDocument,
    PlacementDocument,
    PlanDocument,
    PlanOutcome,
    WorkDocument,
)
from core.model.work import UNIT, to_units
from core.times import Instant, TimeBase
from core.validation import Name

#: Ids that expansion has put together are longer than those that users may give.
_Id = Annotated[str, Field(min_length=1)]
#: A plain placement has only its id, job, resource, start and end. The other fields have these defaults.
_PLAIN_FIELD_COUNT = 5
_NO_DETAIL = Placement("", "", "", 0, 0)[_PLAIN_FIELD_COUNT:]


def write_plan(plan: Plan, time: TimeBase) -> PlanDocument:
    """Returns a plan as a JSON document. A key for a feature is written only where it is used."""
    show = time.show
    operations: list[PlacementDocument] = []
    for placed in plan.operations:
        name, job, resource, start, end, resume, mode, _, phases, needs, activities, prepared = placed
        entry: PlacementDocument = {
            "id": name,
            "job": job,
            "resource": resource,
            "start": show(start),
            "end": show(end),
        }
        if resume is not None or mode is not None or phases or needs or activities or prepared:
            _add_detail(entry, placed, time)
        operations.append(entry)
    return {"operations": operations, **write_outcome(plan, time)}


def write_outcome(plan: Plan, time: TimeBase) -> PlanOutcome:
    """Writes all of a plan but its operations."""
    outcome: PlanOutcome = {
        "measures": plan.measures,
        "blocked": [_write_blocked(blocked) for blocked in plan.blocked],
        "broken_commitments": [_write_broken_commitment(broken) for broken in plan.broken_commitments],
        "missed_deadlines": [_write_missed_deadline(missed) for missed in plan.missed_deadlines],
    }
    if plan.broken_rules:
        outcome["broken_rules"] = [{"rule": rule, "reason": reason} for rule, reason in plan.broken_rules]
    if plan.routes:
        outcome["routes"] = plan.routes
    if plan.allocations:
        outcome["allocations"] = [_write_allocation(allocation, time) for allocation in plan.allocations]
    if plan.construction:
        outcome["construction"] = [_write_step(step) for step in plan.construction]
    return outcome


def _add_detail(entry: PlacementDocument, placed: Placement, time: TimeBase) -> None:
    if placed.resume is not None:
        entry["resume"] = time.show(placed.resume)
    if placed.mode is not None:
        entry["mode"] = placed.mode
    if placed.held_until is not None:
        entry["ready"] = time.show(placed.held_until)
    if placed.needs:
        entry["needs"] = list(placed.needs)
    if placed.phases:
        entry["phases"] = _write_phases(placed.phases, time)
    if placed.activities:
        entry["activities"] = [_write_activity(activity, time) for activity in placed.activities]
    if placed.prepared:
        entry["prepared"] = placed.prepared


def _write_activity(activity: PlannedActivity, time: TimeBase) -> ActivityDocument:
    entry: ActivityDocument = {
        "id": activity.id,
        "kind": activity.kind,
        "resource": activity.resource,
        "start": time.show(activity.start),
        "end": time.show(activity.end),
    }
    if activity.mode is not None:
        entry["mode"] = activity.mode
    if activity.needs:
        entry["needs"] = list(activity.needs)
    if activity.phases:
        entry["phases"] = _write_phases(activity.phases, time)
    if activity.work is not None:
        entry["remaining_work"] = activity.work
    return entry


def _write_phases(phases: Phases, time: TimeBase) -> list[PhaseDocument]:
    return [{"start": time.show(start), "end": time.show(end)} for start, end in phases]


def _write_blocked(blocked: Blocked) -> BlockedDocument:
    operation, reason, waiting, constraint = blocked
    entry: BlockedDocument = {"operation": operation, "reason": reason, "waiting": list(waiting)}
    if constraint:
        entry["constraint"] = constraint
    return entry


def _write_broken_commitment(broken: BrokenCommitment) -> BrokenCommitmentDocument:
    operation, reason, kind, dimensions = broken
    return {"operation": operation, "reason": reason, "kind": kind, "dimensions": list(dimensions)}


def _write_missed_deadline(missed: MissedDeadline) -> MissedDeadlineDocument:
    operation, reason, late_by, kind = missed
    entry: MissedDeadlineDocument = {"operation": operation, "reason": reason, "late_by": late_by}
    if kind != "deadline":
        entry["kind"] = kind
    return entry


def _write_allocation(allocation: Allocation, time: TimeBase) -> AllocationDocument:
    operation, material, units, source, name, instant = allocation
    quantity = units / UNIT if units % UNIT else units // UNIT
    at = time.show(instant)
    if not name:
        return AllocationDocument(
            operation=operation, material=material, quantity=quantity, source=source, at=at
        )
    if source == "receipt":
        return AllocationDocument(
            operation=operation, material=material, quantity=quantity, source=source, delivery=name, at=at
        )
    return AllocationDocument(
        operation=operation, material=material, quantity=quantity, source=source, producer=name, at=at
    )


def _write_step(step: ConstructionStep) -> ConstructionStepDocument:
    entry: ConstructionStepDocument = {"operation": step.operation}
    if step.exceptions:
        entry["exceptions"] = dict(step.exceptions)
    if step.kept:
        entry["kept"] = step.kept
    return entry


def read_plan(document: PlanDocument, time: TimeBase) -> Plan:
    """Reads a document that `write_plan` wrote or that `validate_plan` has passed."""
    resolve = time.resolve
    operations = []
    for entry in document["operations"]:
        start = resolve(entry["start"])
        end = resolve(entry["end"])
        is_plain = len(entry) == _PLAIN_FIELD_COUNT and "job" in entry
        detail = _NO_DETAIL if is_plain else _read_detail(entry, time)
        fields = (entry["id"], entry.get("job", ""), entry["resource"], start, end)
        operations.append(Placement(*fields, *detail))
    return Plan(
        operations=tuple(operations),
        measures=document.get("measures", {}),
        blocked=tuple(map(_read_blocked, document.get("blocked", ()))),
        broken_commitments=tuple(map(_read_broken_commitment, document.get("broken_commitments", ()))),
        missed_deadlines=tuple(map(_read_missed_deadline, document.get("missed_deadlines", ()))),
        broken_rules=tuple(map(_read_broken_rule, document.get("broken_rules", ()))),
        routes=document.get("routes", {}),
        allocations=tuple(_read_allocation(entry, time) for entry in document.get("allocations", ())),
        construction=tuple(map(_read_step, document.get("construction", ()))),
    )


def _read_detail(entry: PlacementDocument, time: TimeBase) -> tuple[Any, ...]:
    """Returns the fields of a `Placement` that follow its end."""
    return (
        time.resolve_optional(entry.get("resume")),
        entry.get("mode"),
        time.resolve_optional(entry.get("ready")),
        _read_phases(entry, time),
        tuple(entry.get("needs", ())),
        tuple(_read_activity(activity, time) for activity in entry.get("activities", ())),
        entry.get("prepared", False),
    )


def _read_activity(entry: ActivityDocument, time: TimeBase) -> PlannedActivity:
    return PlannedActivity(
        entry["id"],
        entry["kind"],
        entry["resource"],
        time.resolve(entry["start"]),
        time.resolve(entry["end"]),
        entry.get("mode"),
        _read_phases(entry, time),
        tuple(entry.get("needs", ())),
        entry.get("remaining_work"),
    )


def _read_phases(entry: WorkDocument, time: TimeBase) -> Phases:
    return tuple(
        (time.resolve(phase["start"]), time.resolve(phase["end"])) for phase in entry.get("phases", ())
    )


def _read_blocked(entry: BlockedDocument) -> Blocked:
    waiting = tuple(entry.get("waiting", ()))
    return Blocked(entry["operation"], entry.get("reason", ""), waiting, entry.get("constraint"))


def _read_broken_commitment(entry: BrokenCommitmentDocument) -> BrokenCommitment:
    dimensions = tuple(entry.get("dimensions", ()))
    return BrokenCommitment(entry["operation"], entry.get("reason", ""), entry.get("kind", "pin"), dimensions)


def _read_missed_deadline(entry: MissedDeadlineDocument) -> MissedDeadline:
    return MissedDeadline(
        entry["operation"], entry.get("reason", ""), entry.get("late_by"), entry.get("kind", "deadline")
    )


def _read_broken_rule(entry: BrokenRuleDocument) -> BrokenRule:
    return BrokenRule(entry["rule"], entry.get("reason", ""))


def _read_allocation(entry: AllocationDocument, time: TimeBase) -> Allocation:
    source = entry["source"]
    name = ""
    if source == "receipt":
        name = entry.get("delivery", "")
    elif source == "operation":
        name = entry.get("producer", "")
    units = to_units(entry["quantity"])
    return Allocation(entry["operation"], entry["material"], units, source, name, time.resolve(entry["at"]))


def _read_step(entry: ConstructionStepDocument) -> ConstructionStep:
    exceptions = tuple(entry.get("exceptions", {}).items())
    return ConstructionStep(entry["operation"], exceptions, entry.get("kept", False))


# The types below describe a plan from outside, which may leave out much of what plantwin writes.

_numbers_as_names: Callable[[Any], Any] = with_config(ConfigDict(coerce_numbers_to_str=True))


class _Interval(TypedDict):
    start: Instant
    end: Instant


class _Work(_Interval):
    id: _Id
    resource: Name
    mode: NotRequired[Annotated[int, Field(ge=0)] | None]
    needs: NotRequired[list[Name]]
    phases: NotRequired[list[_Interval]]


@_numbers_as_names
class _Activity(_Work):
    kind: ActivityKind
    remaining_work: NotRequired[int]


@_numbers_as_names
class _Placement(_Work):
    job: NotRequired[_Id]
    resume: NotRequired[Instant | None]
    ready: NotRequired[Instant | None]
    activities: NotRequired[list[_Activity]]
    prepared: NotRequired[bool]


@_numbers_as_names
class _Concern(TypedDict):
    operation: _Id
    reason: NotRequired[str]


@_numbers_as_names
class _BrokenCommitment(_Concern):
    kind: NotRequired[Literal["pin", "freeze"]]


@_numbers_as_names
class _MissedDeadline(_Concern):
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
class _ConstructionStep(TypedDict):
    operation: _Id
    exceptions: NotRequired[dict[Name, Literal["priority", "fallback", "waived"]]]
    kept: NotRequired[bool]


@_numbers_as_names
class _Plan(TypedDict):
    operations: list[_Placement]
    measures: NotRequired[dict[str, float]]
    blocked: NotRequired[list[_Concern]]
    broken_commitments: NotRequired[list[_BrokenCommitment]]
    missed_deadlines: NotRequired[list[_MissedDeadline]]
    broken_rules: NotRequired[list[_BrokenRule]]
    routes: NotRequired[dict[_Id, _Id]]
    allocations: NotRequired[list[_Allocation]]
    construction: NotRequired[list[_ConstructionStep]]


def validate_plan(document: object) -> PlanDocument:
    """Checks the shape of a plan from outside. Other keys, such as a release's `version`, are ignored.

    The result is only for `read_plan`, which has a default for each key that such a plan may lack.
    """
    return cast(PlanDocument, TypeAdapter(_Plan).validate_python(document))
