"""The work of `plantwin forecast`: it ranks the plans of a plant file or a site against dispatch rules."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from connectors.files.tables.options import TableOptions
from connectors.importers.documents import load_document
from connectors.importers.messages import holds_a_plant
from connectors.journal.database import is_journal
from core import checker
from core.errors import InputError
from core.model.dispatch_rules import NAMED_RULES
from core.model.plan import Plan
from core.model.problem import Problem
from core.plant.uncertainty import Assumptions
from core.resolve.references import validate_plant
from core.search.budget import SearchBudget
from core.simulation.forecast import ranking, trajectories_for
from core.simulation.forecast_types import RankingDocument
from core.simulation.sampling import SimulationCandidate, compare_candidates
from core.simulation.uncertainty import Uncertainty
from core.solve import solve
from plantwin.api.inputs import load_plan, require_one_of, resolve_plant
from plantwin.api.replaying import HistorySource, Location, is_url
from replay.engine import run, sources
from replay.engine.period import Period, period_of
from twin_state.review.context import ReviewContext

#: The search budget for a plan, where none is given.
_EVALUATIONS = 20_000
#: A further file with one of these suffixes is a plan. Any other continues the history in the first file.
_PLAN_SUFFIXES = ("", ".json", ".yaml", ".yml", ".toml")


class _ForecastInputs(NamedTuple):
    """The named plans to compare, their problem, and the uncertainty to simulate them under."""

    problem: Problem
    plans: dict[str, Plan]
    assumed: Assumptions
    uncertainty: Uncertainty


def forecast(
    history: HistorySource,
    files: Sequence[Path],
    rules: Sequence[str],
    trajectories: int | None,
    seed: int,
    at: str | None,
) -> RankingDocument:
    """Simulates the plans and the dispatch rules with the same random draws, and ranks them.

    `files` are plans if `history` names a plant file, and further events otherwise.
    """
    rules = [require_one_of(list(NAMED_RULES), rule.lower(), "rule") for rule in rules]
    inputs = _read_inputs(history, files, seed, at)

    first_plan = next(iter(inputs.plans.values()))
    candidates = {name: SimulationCandidate(plan) for name, plan in inputs.plans.items()}
    for rule in rules:
        candidates[rule] = SimulationCandidate(first_plan, rule)

    trajectory_count = (
        trajectories
        or trajectories_for(first_plan, inputs.assumed)
        or trajectories_for(first_plan, Assumptions())
    )
    comparison = compare_candidates(inputs.problem, candidates, inputs.uncertainty, trajectory_count, seed)
    return ranking(inputs.problem, comparison, inputs.uncertainty)


def _read_inputs(history: HistorySource, files: Sequence[Path], seed: int, at: str | None) -> _ForecastInputs:
    source = history.locations[0]
    plan_files = [file for file in files if file.suffix.lower() in _PLAN_SUFFIXES]
    if _is_plant(source, history.table_options) and len(plan_files) == len(files):
        if history.site or at:
            raise InputError(
                f"--site and --at are for events, a journal or a service; {source} is read as a plant"
            )
        return _inputs_from_plant(Path(source), history.table_options, plan_files, seed)
    if plan_files:
        raise InputError(f"{plan_files[0]}: is read as a plan, which goes with a plant file alone")
    whole_history = history._replace(locations=[source, *files])
    return _inputs_from_site(whole_history.read(), at, seed)


def _is_plant(source: Location, options: TableOptions) -> bool:
    """Tells a plant file from a history. A faulty plant still counts as one, so that its fault is named."""
    if is_url(source):
        return False
    path = Path(source)
    if is_journal(path):
        return False
    return path.suffix.lower() in (".yaml", ".yml", ".toml") or holds_a_plant(path, options)


def _inputs_from_plant(
    path: Path, options: TableOptions, files: Sequence[Path], seed: int
) -> _ForecastInputs:
    def validate(document: object) -> tuple[Problem, Assumptions]:
        return resolve_plant(document), validate_plant(document).uncertainty

    problem, assumed = load_document(path, validate, options)
    plans = {str(file): load_plan(file, problem) for file in files}
    for name, plan in plans.items():
        if violations := checker.check(problem, plan).violations:
            raise InputError(
                f"{name}: is no valid plan of {path}: {violations[0]}; `plantwin check` lists all"
            )
    return _ForecastInputs(problem, plans or _fresh_plan(problem, seed), assumed, Uncertainty(assumed))


def _inputs_from_site(source: sources.Source, at: str | None, seed: int) -> _ForecastInputs:
    """Rebuilds the twin up to the moment `at`, or to its end, without planning, and takes its plans."""
    end = period_of(cache(partial(sources.zone_of, source)), None, None, None, at).end
    twin = run.fold_until(source, Period(end=end, is_moment=True))
    if not twin.is_configured:
        raise InputError("there is no plant.configured by then, so there is nothing to forecast")
    context = ReviewContext.of(twin)
    problem = context.problem
    if not problem.operations:
        raise InputError(
            "no order is open by then, so there is nothing to forecast; --at goes back to a moment"
        )

    plans = {}
    if context.released:
        plans["released"] = context.scheduler.projection
    if context.is_open and context.latest_proposal:
        plans["proposal"] = context.retime(context.latest_proposal, 0).plan
    statistics = context.statistics
    return _ForecastInputs(
        problem, plans or _fresh_plan(problem, seed), statistics.assumed, statistics.uncertainty(problem)
    )


def _fresh_plan(problem: Problem, seed: int) -> dict[str, Plan]:
    return {"plan": solve(problem, SearchBudget(seed, evaluations=_EVALUATIONS)).plan}
