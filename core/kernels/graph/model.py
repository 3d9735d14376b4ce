"""The graph model is a simplified copy of a problem, which is cheap to change and to time again.

Operations are nodes on lanes, with arcs between them and charges on their ends. A lane is a machine, or one
unit of a pool. Instants are seconds from now. A node's times are on the clock of its lane, which runs only
during working time, so that a delay passes along a lane unchanged.

The nodes are numbered in this order:

1. Node 0 is `VOID`, which stands for no node.
2. Each lane has a head, which comes before all its operations. The lane has the number of its head.
3. The operations follow.
4. The joins come last. A join ends with the last operation of a job, of an order or of the plan.

A record owns a run of another table through `first_x` and `last_x`, half-open.
"""

from core.kernels.bundle import Bundle
from core.kernels.layout import Numbers, Records, record

VOID = 0
#: A time beyond any instant, yet small enough to be added up safely.
FAR = 2**40
#: The lag of an arc that keeps two nodes in order and sets no times.
ORDER_ONLY = -FAR
#: The `released_place` of work that is not on the machine on which it was released.
NO_PLACE = -2 * FAR

#: A node holds all that timing needs, including copies of some fields of its option.
#:
#: - It starts at the latest of these: its `min_start`, the `end` of the node `before` it on its lane plus its
#:   own `setup`, and the times that its arcs allow. Its `cause` is the node that it thus waits for.
#: - `rank` is its position in the solution's order, and `shift` is the shift of its `clock` last looked up.
#: - One second's delay costs `slope` at the node itself, and `sensitivity` with all nodes that wait for it.
#: - While a move is evaluated, `credit` is the cost that has been counted in advance for its delay.
#: - The changeover from one node to the next is at the first one's `row` plus the second one's `column`.
#: - `material_bits` has a bit for each material that it consumes. Several materials may share a bit.
NODE = record(
    "end work before setup min_start clock first_in last_in first_out last_out after rank cause "
    "uncharged_until uninterruptible shift lane row column released_place material_bits",
    floats="cost sensitivity credit slope",
)
#: The rest of a node, which is read less often and never changes.
NODE_DETAIL = record(
    "first_option last_option first_charge last_charge first_demand last_demand released_start"
)
#: An option is one mode of an operation on one lane. Its times are on the clock of that lane.
#:
#: - Its setup is its own `preparation` plus the changeover, and does not begin before it `opens`.
#: - If it ends by `uncharged_until`, it pays no charge.
#: - `row` is where the changeovers from its family begin.
#: - `released_place` sorts the lane's work into the released order.
OPTION = record(
    "lane mode work preparation release opens uncharged_until uninterruptible row released_place",
    floats="cost",
)
CHANGEOVER = record("setup", floats="cost")
#: `node` is the arc's other end. Each node has at least one arc in and one out, if only to `VOID`.
ARC = record("node lag")
#: An end after the instant `at` costs `step` once, and `slope` for each second.
CHARGE = record("at", floats="slope step")
#: A node's need of a material. Nodes of lower rank have `taken` so much of it that it waits for `supply`.
DEMAND = record("material quantity taken supply")
#: From the instant `at` on, `level` is how much of a material may have been taken in all.
SUPPLY = record("at level")
#: From the instant `start`, a clock runs from `since` to `until`. It then stands until the next shift
#: `resumes`. A clock has the number of its first shift.
SHIFT = record("start resumes since until")


class GraphModel(Bundle):
    """The tables of a graph model. Kernels only read them, so threads can share them."""

    first_operation: int
    first_join: int
    #: The cost of a second's delay to a released start, and that of a change to the released order.
    delay_cost: float
    change_cost: float
    #: The mean work of an operation, in seconds.
    mean_work: float
    nodes: Records
    details: Records
    options: Records
    changeovers: Records
    in_arcs: Records
    out_arcs: Records
    charges: Records
    demands: Records
    #: For each material, where its supplies begin.
    first_supplies: Numbers
    supplies: Records
    shifts: Records


class GraphSolution(Bundle):
    """The decisions on a graph model, from which all times follow."""

    #: The nodes, in an order that all arcs and lanes follow.
    order: Numbers
    #: For each node, its option.
    chosen: Numbers

    def copy_from(self, other: "GraphSolution") -> None:
        self.order[:] = other.order
        self.chosen[:] = other.chosen
