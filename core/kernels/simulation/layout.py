"""The tables that a trajectory, which is one simulated run of the shop, reads and writes.

As in the compiled problem, a record owns a run of another table through `first_x` and `last_x`, half-open.
"""

from core.kernels.bundle import Bundle
from core.kernels.layout import Numbers, Records, record

#: A distribution is held as this many equally likely values, which must be a power of two. A field named
#: `distribution`, or ending so, is the index of the first of them in `SimulatedShop.quantiles`.
QUANTILE_COUNT = 256
#: Factors are counted in thousandths.
FACTOR_SCALE = 1_000

# What both kinds of trajectory share

#: One phase of main work or of an activity. The factor on its standard `work` is drawn by `key` and by its
#: operation's key. `window_cursor` is where the last search among its windows ended. If it `holds_product`,
#: its operation's product is not ready before it ends.
STEP = record(
    "work key distribution first_window last_window window_cursor first_use last_use "
    "interruptible holds_product"
)
#: The units of one resource that a step takes.
USE = record("resource units")
#: Between breakdowns a resource works for `mean_uptime` seconds of its own windows, which is 0 if it never
#: fails. If it is down now, `expected_up_at` is when it should be back. `first_unit` is its place in
#: `Network.unit_free_times`. The last four fields are the outage that the trajectory has got to, which lasts
#: from `down_at` to `up_at` and is the first to end after `up_since`.
RESOURCE = record(
    "key capacity first_window last_window window_cursor mean_uptime repair_distribution expected_up_at "
    "first_unit outage_number up_since down_at up_at"
)
#: A delivery that is expected `at` a time, and comes later by a drawn delay.
RECEIPT = record("key at delay_distribution material quantity")
#: Its member operations are part of `order`, and should be ready by `due`. Each second later costs `weight`.
DUE_DATE = record("order due first_member last_member", floats="weight")


class SimulatedShop(Bundle):
    """The work, resources, deliveries and due dates of a simulation, with their distributions."""

    now: int
    #: From here on all resources work, and none fails.
    horizon: int
    #: The factor on a resource's mean uptime, and the seconds by which a repair under way ends late.
    uptime_distribution: int
    overrun_distribution: int
    quantiles: Numbers
    steps: Records
    uses: Records
    windows: Records
    resources: Records
    receipts: Records
    operation_keys: Numbers
    due_dates: Records
    due_date_members: Numbers
    #: In the present trajectory: when each operation's product is ready, then when each receipt comes.
    ready_times: Numbers


class Results(Bundle):
    """What the trajectories of a sample come to."""

    #: For each order, its end in each trajectory, and the number of trajectories in which it was late.
    ends: Numbers
    late_counts: Numbers
    #: These have one entry for each trajectory.
    tardiness: Numbers
    late_orders: Numbers


# Following a plan

#: A step of the plan. It waits for its arcs, and for free units of its resources unless it `skips_queue`.
NODE = record("operation planned_start earliest_start first_arc last_arc skips_queue end")
#: A wait of `lag` seconds after `source`. That is an index into the shop's `ready_times`; the numbers beyond
#: those stand for the ends of the nodes.
ARC = record("source lag")


class Network(Bundle):
    """A plan as a precedence network. Its nodes, like the shop's steps, are in order of planned start."""

    nodes: Records
    arcs: Records
    #: For each resource, when each of its units falls free, earliest first.
    unit_free_times: Numbers


# Dispatching by a rule

#: A lower `rank` goes first. From `pending_predecessors` on, the fields are the operation's state: `mode` is
#: NONE until one is chosen, and the steps from `step` to `last_step` are still to do. While those are a
#: changeover's, `after_changeover` is its mode's first step. `step_end` is NEVER unless a step is running.
OPERATION = record(
    "release rank predecessor_count first_mode last_mode first_successor last_successor "
    "pending_predecessors ready mode step last_step after_changeover step_end"
)
#: An operation that may start `lag` seconds after its predecessor's product is ready.
SUCCESSOR = record("operation lag")
#: A mode keeps a single machine until its `leaving_step` ends, and its product is ready when `product_step`
#: ends. Its lots are consumed up to `first_product`, and produced from there on.
MODE = record(
    "resource family first_step last_step leaving_step product_step first_lot first_product last_lot"
)
#: A resource as a rule sees it. `first_changeover` begins a matrix with a row for each last family and a
#: column for each next one. From `family` on, the fields are its state: `owner` is the operation that keeps a
#: single machine, even between its steps.
RESOURCE_STATE = record("family_count first_changeover initial_family family free_units owner")
#: `first_step` is NONE where the next family may not follow the last.
CHANGEOVER = record("first_step last_step")


class Queues(Bundle):
    """The operations that a dispatch rule chooses from, and the state of the shop as it does so."""

    operations: Records
    modes: Records
    successors: Records
    lots: Records
    resources: Records
    changeovers: Records
    initial_stock: Numbers
    stock: Numbers
    #: The open operations, by rank: those that are unfinished and wait for no predecessor.
    open_operations: Numbers
    #: Its one entry is how many of them there are.
    open_count: Numbers
