"""All that an operator may ask of one source: the replay, its validation, a simulation, another plant."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from core.model.plan import Document
from replay.engine.run import ReplayOptions, replay
from replay.engine.sources import Events, Source, zone_of
from replay.engine.variation import differences, varied
from replay.simulator import comparison
from replay.simulator.world import world_of
from replay.validation import Validation
from twin_state.aggregate.twin import Twin
from twin_state.messages.journal_lines import WrittenLine
from twin_state.queries import site_queries


@dataclass(frozen=True)
class Questions:
    validate: bool = False
    simulate: bool = False
    #: Keys of another plant, to compare with the recorded one.
    changes: Document | None = None


class _Part(NamedTuple):
    key: str
    work: Callable[[ReplayOptions], Document]


def study(source: Source, options: ReplayOptions, questions: Questions) -> Document:
    """A file of events has no decisions, so to be validated or compared it gets each proposal approved."""
    is_judged = questions.validate or questions.changes is not None
    is_events, events = (
        isinstance(source, Events),
        source.afresh() if questions.simulate or questions.changes is not None else None,
    )
    options = replace(options, auto_approve=options.auto_approve or (is_judged and is_events))
    parts = [_Part("main", lambda it: _replayed(source, it, is_judged))]
    if events and questions.simulate:
        parts.append(_Part("simulation", lambda it: _simulated(events, it)))
    if events and questions.changes is not None:
        other = varied(events, questions.changes)
        parts += [_Part("recorded", lambda it: _afresh(events, it))] * (not is_events)
        parts += [_Part("other", lambda it: _afresh(other, it))]
        parts += [_Part("other simulation", lambda it: _simulated(other, it, events))] * questions.simulate
    found = {part.key: part.work(_for_part(options, place, len(parts))) for place, part in enumerate(parts)}

    report = found["main"] | ({"simulation": found["simulation"]} if questions.simulate else {})
    if questions.changes is not None:
        report["side_by_side"] = {
            "changed": list(differences(source.first_plant() or {}, questions.changes)),
            "recorded": _figures(found.get("recorded", report), found.get("simulation")),
            "other": _figures(found["other"], found.get("other simulation")),
        }
    return report


def _for_part(options: ReplayOptions, place: int, count: int) -> ReplayOptions:
    return replace(options, on_progress=lambda share: options.on_progress((place + share) / count))


def _replayed(source: Source, options: ReplayOptions, validate: bool) -> Document:
    validation = Validation(options.period)

    def on_entry(twin: Twin, entry: WrittenLine) -> None:
        validation.see(twin, entry)
        if options.on_entry:
            options.on_entry(twin, entry)

    outcome = replay(source, replace(options, on_entry=on_entry) if validate else options)
    report = outcome.report | ({"validation": validation.document(outcome)} if validate else {})
    if options.period.is_moment:
        at = datetime.fromtimestamp(options.period.end, zone_of(source)).isoformat()
        report |= {
            "at": at,
            "state": site_queries.state(outcome.twin),
            "status": site_queries.status(outcome.twin),
        }
    return report


def _afresh(events: Events, options: ReplayOptions) -> Document:
    return _replayed(events, replace(options, auto_approve=True, verify=False, on_entry=None), validate=True)


def _simulated(events: Events, options: ReplayOptions, recorded: Events | None = None) -> Document:
    return comparison.compare(
        world_of(events, options.period, recorded), options.evaluations, options.on_progress
    )


def _figures(report: Document, simulation: Document | None) -> Document:
    validation, plan = report["validation"], report["released_plan"]
    figures = {key: report[key] for key in ("proposals", "releases")}
    if validation:
        figures |= {key: sum(it[key] for it in validation["shifts"]) for key in ("moved", "reassigned")}
        figures |= {
            f"{kind}_error": it["all"]["median_absolute"] for kind, it in validation["predictions"].items()
        }
        figures["cases"] = validation["predictions"]["end"]["all"]["cases"]
        figures["ended_in_their_shift"] = validation["adherence"]["ended_in_their_shift"]
    figures["planned_tardiness"] = plan and plan["measures"]["weighted_tardiness"]
    figures["blocked"] = plan and len(plan["blocked"])
    if simulation:
        twin = next(it for it in simulation["planners"] if it["planner"] == "twin")
        figures |= {
            f"simulated_{key}": twin[key]
            for key in ("weighted_tardiness", "unfinished_orders", "changed_operations")
        }
    return figures
