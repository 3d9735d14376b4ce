"""A sketch is judged by the decoder, with which it shares no code."""

from random import Random

import numpy as np
import pytest

from core.kernels.graph import entry_points
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.layout import HARD_LEVELS
from core.search.graph.weights import levels_of
from tests.core.search.shops import problem, shop, sketched
from tests.support.plants import job, op
from tests.support.random_models import random_model
from tests.support.story import Story, event, iso
from twin_state.review.context import ReviewContext


def stirred(sketch, layout, seed, first=None, last=None):
    """A draft after many kept moves, and its cost before them."""
    draft = GraphSchedule.of(sketch, layout, seed)
    cost = entry_points.tidy(sketch, draft)
    entry_points.open_window(
        sketch, draft, first or sketch.first_operation, last or sketch.first_join, sketch.first_join
    )
    entry_points.anneal(sketch, draft, 100_000, 3.0, 0.0, 0.1)
    return draft, cost


def assert_costs_change_alike(planned, seed):
    bench, start, drawn = sketched(planned)
    term = bench.model.terms[bench.model.terms["level"] == HARD_LEVELS][0]
    scale = term["weight"] / levels_of(bench.model)[HARD_LEVELS][term["measure"]]
    costs, scores = [], []
    for run in range(3):
        draft, _ = stirred(drawn.sketch, drawn.layout_of(start), seed + run)
        costs.append(scale * entry_points.tidy(drawn.sketch, draft))
        scores.append(bench.evaluated(drawn.solution_of(draft.layout, start.solution)).score[HARD_LEVELS])
    assert len(set(scores)) > 1
    assert np.diff(costs) == pytest.approx(np.diff(scores), abs=1e-3)


@pytest.mark.parametrize("seed", range(60))
def test_a_sketchs_cost_changes_as_the_decoders_score_does(seed):
    assert_costs_change_alike(problem(shop(seed)), seed)


def disrupted(seed, changing_over):
    document = shop(seed, jobs=12) | {"objectives": [{"weighted_tardiness": 1}]}
    del document["origin"]
    document["transitions"][0]["resources"] = changing_over
    story = Story(document, freeze=3_600).approve()
    first = story.released["operations"][0]
    story.start(first["start"], first["id"], first["resource"])
    story.receive(event(first["start"], "resource.down", resource="M1", until=iso(first["start"] + 20_000)))
    return ReviewContext.of(story.twin).problem


@pytest.mark.parametrize("seed", range(20))
def test_it_does_so_with_a_released_plan_a_freeze_and_running_work(seed):
    assert_costs_change_alike(disrupted(seed, ["M0", "M1", "M2", "M3"]), seed)


@pytest.mark.parametrize("seed", range(20))
def test_where_the_decoder_may_use_the_gaps_before_frozen_work_it_ends_nothing_later(seed):
    bench, start, drawn = sketched(disrupted(seed, ["M0"]))
    draft, _ = stirred(drawn.sketch, drawn.layout_of(start), seed)
    entry_points.tidy(drawn.sketch, draft)
    ends = bench.evaluated(drawn.solution_of(draft.layout, start.solution)).schedule.slots["end"]
    nodes = draft.nodes[drawn.sketch.first_operation : drawn.sketch.first_join]
    assert (
        drawn.lanes.worked_by(nodes["lane"], ends[drawn.operations] - bench.model.now) <= nodes["done"]
    ).all()


@pytest.mark.parametrize("seed", range(150))
def test_on_any_model_the_cost_kept_move_by_move_is_that_of_timing_all_anew(seed):
    document = random_model(seed) | {"objectives": [{"flowtime": 1}]}
    document["resources"].append({"id": "Spare"})
    document["jobs"].append(job(op("always placed", "Spare", 60)))
    _, start, drawn = sketched(problem(document))
    sketch, random = drawn.sketch, Random(seed)
    first = random.randrange(sketch.first_operation, sketch.first_join)
    draft, cost = stirred(sketch, drawn.layout_of(start), seed, first)
    ranks = np.argsort(draft.layout.order)
    for node, record in enumerate(sketch.nodes):
        assert all(
            ranks[it] <= ranks[node] for it in sketch.ins["node"][record["first_in"] : record["last_in"]]
        )
    entry_points.open_window(
        sketch, fresh := GraphSchedule.of(sketch, draft.layout, 0), first, first + 1, first + 1
    )
    # Sorting can give material out in a better order, which the kept times learn of only later.
    assert (fresh.nodes["done"] <= draft.nodes["done"]).all()
    if not len(sketch.draws):
        assert entry_points.tidy(sketch, fresh) == pytest.approx(
            cost + draft.state["cost"][0], rel=1e-6, abs=1e-3
        )
