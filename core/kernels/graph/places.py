"""Finds the options and the places that a node might move to. A place is named by the node before it."""

import math

from core.kernels.graph.clocks import convert
from core.kernels.graph.links import may_move
from core.kernels.graph.model import VOID, GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.jit import kernel
from core.kernels.random_stream import below, uniform


@kernel
def draw_other_option(graph: GraphModel, schedule: GraphSchedule, node_id: int) -> int:
    """Draws another option of a node, or returns its only one. Among many, short ones are likelier."""
    detail = graph.details[node_id]
    current = schedule.solution.chosen[node_id]
    other_count = detail.last_option - detail.first_option - 1
    shortest = current
    for _ in range(min(other_count, 1 + other_count // 3)):
        drawn = detail.first_option + below(schedule.random, other_count)
        drawn += drawn >= current  # Skips the current option.
        if shortest == current or graph.options[drawn].work < graph.options[shortest].work:
            shortest = drawn
    return int(shortest)


@kernel
def option_on(graph: GraphModel, node_id: int, lane: int) -> int:
    """Returns a node's first option on a lane, or `VOID` if it has none there."""
    detail = graph.details[node_id]
    for option_id in range(detail.first_option, detail.last_option):
        if graph.options[option_id].lane == lane:
            return option_id
    return VOID


@kernel
def place_at(graph: GraphModel, schedule: GraphSchedule, option_id: int, clock_id: int, time: int) -> int:
    """Returns the last node on an option's lane that is half done at `time`.

    That time is on the clock of the node `clock_id`.
    """
    nodes = schedule.nodes
    lane = graph.options[option_id].lane
    before = schedule.near[option_id]
    if nodes[before].lane != lane:
        before = lane
    time = convert(graph, time, nodes[clock_id], nodes[before])
    while before != lane and nodes[before].end - nodes[before].work // 2 > time:
        before = nodes[before].before
    after = nodes[before].after
    while after != VOID and nodes[after].end - nodes[after].work // 2 <= time:
        before = after
        after = nodes[after].after
    schedule.near[option_id] = before
    return int(before)


@kernel
def draw_nearby(schedule: GraphSchedule, node_id: int) -> int:
    """Draws a node of the same lane. It is usually near, and now and then far off."""
    draw = uniform(schedule.random)
    steps = int(1.5 * draw / math.sqrt(1 - draw))
    if uniform(schedule.random) < 0.5:
        return step_back(schedule, node_id, steps)
    while steps and may_move(schedule, schedule.nodes[node_id].after):
        node_id = schedule.nodes[node_id].after
        steps -= 1
    return node_id


@kernel
def step_back(schedule: GraphSchedule, node_id: int, steps: int) -> int:
    """Returns the node so many steps earlier on the lane. It stops at the first one outside the window."""
    while steps and may_move(schedule, node_id):
        node_id = schedule.nodes[node_id].before
        steps -= 1
    return node_id
