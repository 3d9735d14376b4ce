"""A graph schedule is one solution of a graph model, with its times and the workspace for changing it.

Annealing changes it by trials. A trial moves one or more nodes, and is then kept or undone as a whole.
"""

from typing import Self

import numpy as np

from core.kernels.bundle import Bundle, copy_of
from core.kernels.graph.model import GraphModel, GraphSolution
from core.kernels.layout import Numbers, Records, record
from core.kernels.random_stream import new_stream

#: - The window is the ranks from `first` up to `last`. Its nodes may move, and nodes up to `edge` are timed.
#: - `log_count`, `move_count` and `touched_count` say how much of those three tables the trial has filled.
#: - `cursor` is the rank whose turn it is. `accepted` counts the trials kept since the last sorting.
#: - `cost` and `best_cost` are relative to the window as it was opened. `change` is what the trial adds.
STATE = record(
    "first last edge log_count move_count touched_count cursor accepted",
    floats="cost best_cost change ticks",
)
#: A node that the trial has timed: its old end and cost, and its new cause and slope if the trial is kept.
LOG_ENTRY = record("node end cause", floats="cost slope")
#: What undoes a move: the old values of the node, and those of the nodes that follow its old and new place.
MOVE = record(
    "node option before rank end clock shift setup min_start "
    "old_next_setup old_next_min_start new_next_setup new_next_min_start"
)
#: A move that is yet to be made: `node` is to go behind `before`, in `option`.
PLANNED_MOVE = record("node option before")
#: The most nodes that move in one trial.
MOST_MOVES = 16


class GraphSchedule(Bundle):
    """A timed solution that annealing changes in place. Each thread has its own."""

    solution: GraphSolution
    best: GraphSolution
    state: Records
    nodes: Records
    demands: Records
    #: A bit for each rank whose node has to be looked at again. The first word is for `VOID`, of rank -1.
    dirty: Numbers
    log: Records
    moves: Records
    planned_moves: Records
    #: The nodes that the trial's moves affect directly. Timing begins with them.
    touched: Numbers
    #: For each option, the node on its lane at which the last search for a place ended.
    near: Numbers
    scratch: Numbers
    #: For each material, the quantity given out so far while the schedule is built.
    taken: Numbers
    random: Numbers

    @classmethod
    def of(cls, graph: GraphModel, solution: GraphSolution, seed: int) -> Self:
        """Returns a schedule with a copy of the solution. It has not been timed yet."""
        node_count = len(graph.nodes)
        return cls(
            solution=solution.copy(),
            best=solution.copy(),
            # Padded like `dirty`, so that two threads never write to one cache line.
            state=np.zeros(2, STATE),
            nodes=copy_of(graph.nodes),
            demands=copy_of(graph.demands),
            dirty=np.zeros(node_count // 64 + 16, np.int64),
            log=np.zeros(node_count, LOG_ENTRY),
            moves=np.zeros(MOST_MOVES, MOVE),
            planned_moves=np.zeros(MOST_MOVES, PLANNED_MOVE),
            # A move begins only while few are touched. It may add each node, each of its arcs and three more.
            touched=np.zeros(node_count + len(graph.out_arcs) + 8 * MOST_MOVES, np.int64),
            near=graph.options["lane"].copy(),
            scratch=np.zeros(node_count, np.int64),
            taken=np.zeros(len(graph.first_supplies), np.int64),
            random=new_stream(seed),
        )
