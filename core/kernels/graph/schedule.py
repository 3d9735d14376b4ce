"""A draft: one layout of a sketch as a graph with its times, and the workspace for changing it."""

from typing import Self

import numpy as np

from core.kernels.bundle import Bundle, copy_of
from core.kernels.graph.model import GraphModel, GraphSolution
from core.kernels.layout import Numbers, Records, record
from core.kernels.random_stream import generator

#: Nodes of ranks `first` to `last` may move, and those up to `edge` are timed. `log`, `moves` and `touched`
#: count the tables of their names. `cost` and `best` are against the window as it was opened, and `change` is
#: what the trial adds.
STATE = record("first last edge log moves touched cursor accepted", floats="cost best change ticks")
#: A node's time and cost as they were, and its cause and slope if the trial is kept.
LOG = record("node done cause", floats="cost slope")
#: A node as it was before it moved, with the nodes that it has left behind it and has met.
MOVE = record(
    "node option before rank done clock shift setup floor left_setup left_floor met_setup met_floor"
)
#: Where a node is to go.
LINK = record("node option before")
#: The most nodes that move in one trial.
MOST_MOVES = 16


class GraphSchedule(Bundle):
    """Each thread has its own."""

    layout: GraphSolution
    best: GraphSolution
    state: Records
    nodes: Records
    draws: Records
    #: A bit for each rank whose node has to be looked at again, after one word for `VOID`.
    dirty: Numbers
    log: Records
    moves: Records
    chain: Records
    touched: Numbers
    #: For each option, a node that was lately near on its lane.
    near: Numbers
    scratch: Numbers
    taken: Numbers
    random: Numbers

    @classmethod
    def of(cls, sketch: GraphModel, layout: GraphSolution, seed: int) -> Self:
        count = len(sketch.nodes)
        return cls(
            layout=layout.copy(),
            best=layout.copy(),
            # Padded like `dirty`, so that two threads never write to one cache line.
            state=np.zeros(2, STATE),
            nodes=copy_of(sketch.nodes),
            draws=copy_of(sketch.draws),
            dirty=np.zeros(count // 64 + 16, np.int64),
            log=np.zeros(count, LOG),
            moves=np.zeros(MOST_MOVES, MOVE),
            chain=np.zeros(MOST_MOVES, LINK),
            # A move begins only while there are few, and may add each node, each of its arcs and three more.
            touched=np.zeros(count + len(sketch.outs) + 8 * MOST_MOVES, np.int64),
            near=sketch.options["lane"].copy(),
            scratch=np.zeros(count, np.int64),
            taken=np.zeros(len(sketch.materials), np.int64),
            random=generator(seed),
        )
