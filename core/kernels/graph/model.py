"""A sketch: operations as nodes on lanes, with arcs between them and charges on their ends.

A lane is a machine, or one unit of a pool. Instants count from now. Each node is timed on its lane's clock,
which runs only during working time, so that a delay passes along a lane unchanged.

Node 0 is `VOID`, which stands for none. The heads of the lanes follow, and give them their numbers; then the
operations; and last the joins, which end with the last operation of a job, an order or the plan.
"""

from core.kernels.bundle import Bundle
from core.kernels.layout import Numbers, Records, record

VOID = 0
#: Beyond any instant, yet safe to add up.
FAR = 2**40
#: The lag of an arc that only keeps two nodes in order.
UNTIMED = -FAR
#: The place of work that is not on the machine on which it was released.
AWAY = -2 * FAR

#: All that timing needs, with copies from its option.
#:
#: - It starts at its `floor`, or when the node `before` it on its lane is `done` and it has had its `setup`,
#:   or when its arcs allow. `cause` is the node that binds.
#: - A second's delay costs `slope` here, and `flow` with all the nodes that it binds.
#: - `draws` has a bit for each of its materials, and `column` is its family's in a table of turns.
NODE = record(
    "done work before setup floor clock first_in last_in first_out last_out after rank cause calm unbroken "
    "shift lane row column place draws",
    floats="cost flow credit slope",
)
#: The rest of a node. `released` is its released start.
FACTS = record("first_option last_option first_charge last_charge first_draw last_draw released")
#: A mode on a lane, with times on that lane's clock. Its own preparation takes `lead`, and no setup begins
#: before it `opens`. Done by `calm`, it has no charge. `row` has the turns from its family, and `place` is
#: its place in the lane's released order.
OPTION = record("lane mode work lead release opens calm unbroken row place", floats="cost")
TURN = record("setup", floats="cost")
#: The node at its other end. Each node has at least one arc in and one out, if only to `VOID`.
ARC = record("node lag")
#: An end after `at` costs `step`, and `slope` for each second.
CHARGE = record("at", floats="slope step")
#: With this much `taken` before it, its supply is that of `step`.
DRAW = record("material quantity taken step")
SUPPLY = record("at level")
#: From `start` a clock runs from `since` to `until`, and stands until the next shift `resumes`. A clock's
#: number is that of its first shift.
SHIFT = record("start resumes since until")


class GraphModel(Bundle):
    first_operation: int
    first_join: int
    #: The cost of a second's delay to a released start, and of a change to the released order.
    delay_cost: float
    change_cost: float
    #: The mean work of an operation.
    beat: float
    nodes: Records
    facts: Records
    options: Records
    turns: Records
    ins: Records
    outs: Records
    charges: Records
    draws: Records
    #: For each material, where its supplies begin.
    materials: Numbers
    supplies: Records
    shifts: Records


class GraphSolution(Bundle):
    """A solution: the nodes in an order that all arcs and lanes follow, and the option of each."""

    order: Numbers
    chosen: Numbers

    def take(self, other: "GraphSolution") -> None:
        self.order[:], self.chosen[:] = other.order, other.chosen
