"""What a trajectory reads and writes. As in the model, `first_x` and `last_x` are a run of another table."""

from core.kernels.bundle import Bundle
from core.kernels.layout import Numbers, Records, record

#: A spread is a distribution as so many equally likely values. Factors are in thousandths.
SPREAD = 256
WHOLE = 1_000

#: One phase of main work or of an activity. Its draw depends on `key` and on its operation's. `window` is
#: where it last found its time. The `product` is not ready before it ends, if that is set.
STEP = record("work key spread first_window last_window window first_use last_use interruptible product")
USE = record("resource units")
#: It works for `uptime` seconds of its own windows, on average, between breakdowns; 0 if it never fails. If
#: it is down now, `promised` is when it should be back. The rest is the outage that it has got to, which is
#: the first to end after `since`.
ASSET = record(
    "key capacity first_window last_window window uptime repair promised first_unit outage since down up"
)
RECEIPT = record("key at spread material quantity")
#: Work that should be ready by `due`. It is part of `order`, and each second beyond costs `weight`.
GOAL = record("order due first_member last_member", floats="weight")


class SimulatedShop(Bundle):
    now: int
    #: From here on all resources work, and none fails.
    horizon: int
    #: The spreads of the time between breakdowns, as a factor, and of how late a repair under way ends.
    uptimes: int
    overruns: int
    spreads: Numbers
    steps: Records
    uses: Records
    windows: Records
    assets: Records
    receipts: Records
    #: For each operation.
    keys: Numbers
    goals: Records
    members: Numbers
    #: Of one trajectory: when each operation's product is ready, then when each receipt comes.
    times: Numbers


class Results(Bundle):
    #: For each order, its end in each trajectory, and in how many it was late.
    ends: Numbers
    late: Numbers
    #: For each trajectory.
    tardiness: Numbers
    late_orders: Numbers


#: A step of a plan, in order of start. It waits for its arcs, and for units unless it `jumps` the queue.
SLOT = record("operation planned earliest first_arc last_arc jumps end")
#: A wait for `before`: one of the floor's times, or beyond those a slot.
ARC = record("before lag")


class Network(Bundle):
    slots: Records
    arcs: Records
    #: For each resource, when each of its units falls free, earliest first.
    free: Numbers


#: An operation. Lower `rank` goes first. From `awaited` on is its state; `until` is when its step ends.
TASK = record(
    "release rank predecessors first_option last_option first_arc last_arc "
    "awaited ready option step last_step after_changeover until"
)
#: A way to do an operation. It keeps a single machine until the step `leaves`, and its product is ready
#: with the step `yields`. Its lots are consumed up to `first_product`.
OPTION = record("resource family first_step last_step leaves yields first_lot first_product last_lot")
#: `first_turn` begins a table with a row for each last family and a column for each next one.
MACHINE = record("families first_turn first_family family free owner")
#: `first_step` is NONE where the family may not follow.
TURN = record("first_step last_step")


class Queues(Bundle):
    tasks: Records
    options: Records
    #: To successors.
    arcs: Records
    lots: Records
    machines: Records
    turns: Records
    opening_stock: Numbers
    stock: Numbers
    #: The operations whose predecessors are done and that are not, by rank; its last entry is their count.
    open: Numbers
