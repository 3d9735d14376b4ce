"""Answers all that may be asked of one source: a replay, its validation, a simulation, another plant."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

from core.model.plan import Document
from replay.engine.run import ReplayOptions, replay
from replay.engine.sources import Events, Source, zone_of
from replay.engine.variation import describe_differences, with_changed_plant
from replay.simulator import comparison
from replay.simulator.world import cloud_event, world_of
from replay.validation import Validation
from twin_state.aggregate.twin import Twin
from twin_state.messages.events import Event
from twin_state.messages.journal_lines import WrittenLine
from twin_state.queries import site_queries

#: One run of a study, which returns its report.
_Run = Callable[[ReplayOptions], Document]


@dataclass(frozen=True)
class Questions:
    """Says what a study adds to the plain replay."""

    validate: bool = False
    simulate: bool = False
    #: Keys of another plant, to compare with the recorded one.
    changes: Document | None = None
    #: The seconds that the simulated planner takes over each proposal.
    approval_delay: float = 0.0
    #: Is shown each event of the twin's simulated run, as a CloudEvent.
    on_simulated_event: Callable[[Document], None] | None = None

    @property
    def needs_validation(self) -> bool:
        """Whether plans are held against what happened, which a comparison of plants needs too."""
        return self.validate or self.changes is not None


def run_study(source: Source, options: ReplayOptions, questions: Questions) -> Document:
    """Makes all the runs that the questions need, and joins their reports into one."""
    if questions.needs_validation and isinstance(source, Events):
        # Events come with no decisions, and only released plans can be validated.
        options = replace(options, auto_approve=True)
    runs = _runs_for(source, questions)
    reports = {}
    for index, (name, run) in enumerate(runs.items()):
        reports[name] = run(_with_share_of_progress(options, index, len(runs)))

    report = reports["main"]
    if questions.simulate:
        report["simulation"] = reports["simulation"]
    if questions.changes is not None:
        report["side_by_side"] = {
            "changed": list(describe_differences(source.first_plant() or {}, questions.changes)),
            "recorded": _key_figures(reports.get("recorded", report), reports.get("simulation")),
            "other": _key_figures(reports["other"], reports.get("other simulation")),
        }
    return report


def _runs_for(source: Source, questions: Questions) -> dict[str, _Run]:
    runs: dict[str, _Run] = {"main": partial(_replay, source, validate=questions.needs_validation)}
    if not questions.simulate and questions.changes is None:
        return runs
    events = source.without_plans()
    if questions.simulate:
        runs["simulation"] = partial(_simulate, events, questions)
    if questions.changes is not None:
        changed_events = with_changed_plant(events, questions.changes)
        if not isinstance(source, Events):
            # A journal holds people's decisions. Both plants are planned anew, so that they compare fairly.
            runs["recorded"] = partial(_plan_anew, events)
        runs["other"] = partial(_plan_anew, changed_events)
        if questions.simulate:
            runs["other simulation"] = partial(
                _simulate, changed_events, replace(questions, on_simulated_event=None), recorded=events
            )
    return runs


def _with_share_of_progress(options: ReplayOptions, index: int, count: int) -> ReplayOptions:
    """Returns options under which one of `count` runs reports its progress as part of the whole."""
    return replace(options, on_progress=lambda share: options.on_progress((index + share) / count))


def _replay(source: Source, options: ReplayOptions, validate: bool) -> Document:
    """Replays a source. Returns its report, with the validation and a moment's state if they are wanted."""
    validation = Validation(options.period)

    def on_line(twin: Twin, line: WrittenLine) -> None:
        validation.note_line(twin, line)
        if options.on_line:
            options.on_line(twin, line)

    outcome = replay(source, replace(options, on_line=on_line) if validate else options)
    report = dict(outcome.report)
    if validate:
        report["validation"] = validation.document(outcome)
    if options.period.is_moment:
        report["at"] = datetime.fromtimestamp(options.period.end, zone_of(source)).isoformat()
        report["state"] = site_queries.state(outcome.twin)
        report["status"] = site_queries.status(outcome.twin)
    return report


def _plan_anew(events: Events, options: ReplayOptions) -> Document:
    """Replays and validates events with each proposal approved, and shows the caller only the progress."""
    return _replay(events, replace(options, auto_approve=True, verify=False, on_line=None), validate=True)


def _simulate(
    events: Events, questions: Questions, options: ReplayOptions, recorded: Events | None = None
) -> Document:
    world = world_of(events, options.period, recorded)

    def on_event(event: Event) -> None:
        if questions.on_simulated_event:
            questions.on_simulated_event(cloud_event(event, world.site))

    for event in world.events_before():
        on_event(event)
    simulation = comparison.SimulationOptions(options.evaluations, questions.approval_delay, on_event)
    return comparison.compare(world, simulation, options.on_progress)


def _key_figures(report: Document, simulation: Document | None) -> Document:
    """Returns one plant's column of the side-by-side comparison."""
    figures = {key: report[key] for key in ("proposals", "releases")}
    if validation := report["validation"]:
        for key in ("moved", "reassigned"):
            figures[key] = sum(shift[key] for shift in validation["shifts"])
        for kind, errors in validation["predictions"].items():
            figures[f"{kind}_error"] = errors["all"]["median_absolute"]
        figures["cases"] = validation["predictions"]["end"]["all"]["cases"]
        figures["ended_in_their_shift"] = validation["adherence"]["ended_in_their_shift"]
    plan = report["released_plan"]
    figures["planned_tardiness"] = plan["measures"]["weighted_tardiness"] if plan else None
    figures["blocked"] = len(plan["blocked"]) if plan else None
    if simulation:
        twin_row = next(row for row in simulation["planners"] if row["planner"] == "twin")
        for key in ("weighted_tardiness", "unfinished_orders", "changed_operations"):
            figures[f"simulated_{key}"] = twin_row[key]
    return figures
