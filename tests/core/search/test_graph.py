"""The graph model is judged by the decoder, with which it shares no code."""

from random import Random

import numpy as np
import pytest

from core.kernels.graph import entry_points
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.layout import HARD_LEVELS
from core.retiming.prepare import ProblemPreparer
from core.search.graph.mapping import GraphMapping
from core.search.graph.weights import weights_by_level
from tests.core.search.shops import problem_from, varied_shop
from tests.support import tiers
from tests.support.plants import job, op
from tests.support.random_models import random_model
from tests.support.story import Story, event, iso
from twin_state.review.context import ReviewContext


def prepare_with_graph(problem):
    """Returns the prepared problem, the plan that changes nothing, and its mapping for the top objective."""
    prepared, projection = ProblemPreparer(problem).prepare()
    start = prepared.evaluated(projection.solution)
    levels = weights_by_level(prepared.model)
    return prepared, start, GraphMapping(prepared.model, start, levels[min(levels)])


def anneal_hot(mapping, start, seed, first_rank=None):
    """Returns a graph schedule after many kept moves, and its cost before them."""
    graph = mapping.graph
    schedule = GraphSchedule.of(graph, mapping.to_graph(start), seed)
    start_cost = entry_points.sort_and_time(graph, schedule)
    first_rank = first_rank or graph.first_operation
    entry_points.open_window(graph, schedule, first_rank, graph.first_join, graph.first_join)
    entry_points.anneal(graph, schedule, 100_000, 3.0, 0.0, 0.1)
    return schedule, start_cost


def assert_costs_change_alike(problem, seed):
    prepared, start, mapping = prepare_with_graph(problem)
    model = prepared.model
    term = model.terms[model.terms["level"] == HARD_LEVELS][0]
    scale = term["weight"] / weights_by_level(model)[HARD_LEVELS][term["measure"]]
    graph_costs = []
    decoder_scores = []
    for run in range(3):
        schedule, _ = anneal_hot(mapping, start, seed + run)
        graph_costs.append(scale * entry_points.sort_and_time(mapping.graph, schedule))
        decoded = prepared.evaluated(mapping.from_graph(schedule.solution, start.solution))
        decoder_scores.append(decoded.score[HARD_LEVELS])
    assert len(set(decoder_scores)) > 1
    assert np.diff(graph_costs) == pytest.approx(np.diff(decoder_scores), abs=1e-3)


@tiers.seeds(range(60), wide=range(200))
def test_the_graph_models_cost_changes_as_the_decoders_score_does(seed):
    assert_costs_change_alike(problem_from(varied_shop(seed)), seed)


def disrupted_problem(seed, machines_with_changeovers):
    document = varied_shop(seed, job_count=12) | {"objectives": [{"weighted_tardiness": 1}]}
    del document["origin"]
    document["transitions"][0]["resources"] = machines_with_changeovers
    story = Story(document, freeze=3_600).approve()
    first = story.released["operations"][0]
    story.start(first["start"], first["id"], first["resource"])
    story.receive(event(first["start"], "resource.down", resource="M1", until=iso(first["start"] + 20_000)))
    return ReviewContext.of(story.twin).problem


@pytest.mark.parametrize("seed", range(20))
def test_the_costs_change_alike_with_a_released_plan_a_freeze_and_running_work(seed):
    assert_costs_change_alike(disrupted_problem(seed, ["M0", "M1", "M2", "M3"]), seed)


@pytest.mark.parametrize("seed", range(20))
def test_where_the_decoder_may_use_the_gaps_before_frozen_work_it_ends_nothing_later(seed):
    prepared, start, mapping = prepare_with_graph(disrupted_problem(seed, ["M0"]))
    schedule, _ = anneal_hot(mapping, start, seed)
    entry_points.sort_and_time(mapping.graph, schedule)

    decoded = prepared.evaluated(mapping.from_graph(schedule.solution, start.solution))

    decoded_ends = decoded.schedule.slots["end"][mapping.operations] - prepared.model.now
    nodes = schedule.nodes[mapping.operation_nodes]
    assert (mapping.lanes.worked_by(nodes["lane"], decoded_ends) <= nodes["end"]).all()


@tiers.seeds(range(150), wide=range(400))
def test_on_any_model_the_cost_kept_move_by_move_is_that_of_timing_all_anew(seed):
    document = random_model(seed) | {"objectives": [{"flowtime": 1}]}
    document["resources"].append({"id": "Spare"})
    document["jobs"].append(job(op("always placed", "Spare", 60)))
    _, start, mapping = prepare_with_graph(problem_from(document))
    graph = mapping.graph
    first_rank = Random(seed).randrange(graph.first_operation, graph.first_join)

    schedule, start_cost = anneal_hot(mapping, start, seed, first_rank)

    ranks = np.argsort(schedule.solution.order)
    for node_id, node in enumerate(graph.nodes):
        predecessors = graph.in_arcs["node"][node["first_in"] : node["last_in"]]
        assert (ranks[predecessors] <= ranks[node_id]).all()
    fresh = GraphSchedule.of(graph, schedule.solution, 0)
    entry_points.open_window(graph, fresh, first_rank, first_rank + 1, first_rank + 1)
    # Sorting can give material out in a better order, which the kept times learn of only later.
    assert (fresh.nodes["end"] <= schedule.nodes["end"]).all()
    if not len(graph.demands):
        kept_cost = start_cost + schedule.state["cost"][0]
        assert entry_points.sort_and_time(graph, fresh) == pytest.approx(kept_cost, rel=1e-6, abs=1e-3)
