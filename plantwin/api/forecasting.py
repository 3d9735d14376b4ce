"""What `plantwin forecast` compares: the plans of a plant file or of a live site, and dispatch rules."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from connectors.files.tables.options import TableOptions
from connectors.importers.documents import load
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
from core.simulation.sampling import SimulationCandidate, contest
from core.simulation.uncertainty import Uncertainty
from core.solve import solve
from plantwin.api.inputs import one_of, plan_in, resolved
from plantwin.api.replaying import HistorySource, Place, is_url
from replay.engine import run, sources
from replay.engine.period import Period, period_of
from twin_state.review.context import ReviewContext

_EVALUATIONS = 20_000
#: Any other file after the first goes on with its history.
_OF_PLANS = ("", ".json", ".yaml", ".yml", ".toml")


class _Field(NamedTuple):
    problem: Problem
    plans: dict[str, Plan]
    assumed: Assumptions
    uncertainty: Uncertainty


def forecast(
    history: HistorySource,
    plans: Sequence[Path],
    rules: Sequence[str],
    trajectories: int | None,
    seed: int,
    at: str | None,
) -> RankingDocument:
    rules = [one_of(list(NAMED_RULES), rule.lower(), "rule") for rule in rules]
    source = history.places[0]
    if _is_plant(source, history.reading) and all(it.suffix.lower() in _OF_PLANS for it in plans):
        if history.site or at:
            raise InputError(
                f"--site and --at are for events, a journal or a service; {source} is read as a plant"
            )
        field = _of_plant(Path(source), history.reading, plans, seed)
    elif given := [it for it in plans if it.suffix.lower() in _OF_PLANS]:
        raise InputError(f"{given[0]}: is read as a plan, which goes with a plant file alone")
    else:
        field = _of_site(history._replace(places=[source, *plans]).read(), at, seed)
    first = next(iter(field.plans.values()))
    candidates = {name: SimulationCandidate(it) for name, it in field.plans.items()} | {
        it: SimulationCandidate(first, it) for it in rules
    }
    count = trajectories or trajectories_for(first, field.assumed) or trajectories_for(first, Assumptions())
    return ranking(
        field.problem, contest(field.problem, candidates, field.uncertainty, count, seed), field.uncertainty
    )


def _is_plant(source: Place, options: TableOptions) -> bool:
    """A faulty plant is still read as one, so that its fault is named."""
    if is_url(source) or is_journal(path := Path(source)):
        return False
    return path.suffix.lower() in (".yaml", ".yml", ".toml") or holds_a_plant(path, options)


def _of_plant(path: Path, options: TableOptions, files: Sequence[Path], seed: int) -> _Field:
    problem, assumed = load(path, lambda it: (resolved(it), validate_plant(it).uncertainty), options)
    plans = {str(file): plan_in(file, problem) for file in files}
    for name, plan in plans.items():
        if violations := checker.check(problem, plan).violations:
            raise InputError(
                f"{name}: is no valid plan of {path}: {violations[0]}; `plantwin check` lists all"
            )
    return _Field(problem, plans or _solved(problem, seed), assumed, Uncertainty(assumed))


def _of_site(source: sources.Source, at: str | None, seed: int) -> _Field:
    """The twin is folded to that moment, or to its end, and plans nothing on the way."""
    end = period_of(cache(partial(sources.zone_of, source)), None, None, None, at).end
    twin = run.folded(source, Period(end=end, is_moment=True))
    if not twin.is_configured:
        raise InputError("there is no plant.configured by then, so there is nothing to forecast")
    brief, plans = ReviewContext.of(twin), {}
    if not brief.problem.operations:
        raise InputError(
            "no order is open by then, so there is nothing to forecast; --at goes back to a moment"
        )
    if brief.released:
        plans["released"] = brief.scheduler.projection
    if brief.is_open and brief.standing:
        plans["proposal"] = brief.retime(brief.standing, 0).plan
    experience, problem = brief.experience, brief.problem
    return _Field(
        problem, plans or _solved(problem, seed), experience.assumed, experience.uncertainty(problem)
    )


def _solved(problem: Problem, seed: int) -> dict[str, Plan]:
    return {"plan": solve(problem, SearchBudget(seed, evaluations=_EVALUATIONS)).plan}
