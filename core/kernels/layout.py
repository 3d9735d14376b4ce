"""A compiled problem: one record type for each thing in the model. Kernels only read these.

A record owns a run of another table through `first_x` and `last_x`, half-open. Operations are compiled so
that none comes before its predecessors. Every integer is 64 bits wide, so each kernel has one signature.
"""

from typing import Any

import numpy as np

from core.kernels.bundle import Bundle
from core.model.measures import BUILT_IN

#: A table of records, or one record. Kernels have fields as attributes; NumPy has them by name.
Records = Any
Record = Any
Numbers = Any

NONE = -1
NEVER = 2**60

#: The first five count what a plan must avoid; they form the levels above the plant's objectives. The
#: measures of extensions follow the last.
MEASURES = ("unplaced", "broken_pins", "broken_rules", "missed_deadlines", "waived_policies", *BUILT_IN)
HARD_LEVELS = 5
UNPLACED, BROKEN_PINS, BROKEN_RULES, MISSED_DEADLINES, WAIVED_POLICIES = range(HARD_LEVELS)
MAKESPAN, FLOWTIME, TARDINESS, COST, SETUP, STABILITY, TRANSITION_COST = range(5, 12)
OPERATION_TARDINESS, JOB_TARDINESS, ORDER_TARDINESS, LATE_OPERATIONS, LATE_JOBS, LATE_ORDERS = range(12, 18)
OPERATION_FLOWTIME, ORDER_FLOWTIME, MAX_TARDINESS = range(18, 21)


def record(integers: str, floats: str = "") -> np.dtype[np.void]:
    fields = [(name, np.int64) for name in integers.split()] + [(name, np.float64) for name in floats.split()]
    return np.dtype(fields, align=True)


# Work

#: `release` bounds the main start. `pin` is a committed start, and `wall` the task that holds time for it.
#: `leader` must stay ahead in the order.
OPERATION = record(
    "release first_predecessor last_predecessor wall job first_mode last_mode first_successor last_successor "
    "leader due deadline pin released_start released_resource",
    floats="priority",
)
#: The rest of an operation, which the plain decoder need not load; then one for each resource's cleanup.
#: Preparation begins at `opens` or later. `urgent_by` is the earliest of the dates that bear on it. It is
#: present if its choice takes one of its routes. In a consecutive block, `follower` comes next. Operations
#: that maximum lags tie together have one `chain`.
PARTICULARS = record(
    "opens first_task last_task first_span first_arc last_arc first_hint last_hint family "
    "choice first_route last_route follower chain urgent_by known_since ended frozen lags_missed"
)
#: Its lots of material are consumed up to `first_product` and produced from there on. Its activities are
#: preparation up to `first_follow_up`. Its main work is `simple` if that is one phase on a private machine
#: alone, and the mode is `plain` if nothing but a changeover can come with that.
MODE = record(
    "resource work plain first_lot first_product last_lot operation number way simple "
    "first_activity first_follow_up last_activity",
    floats="cost",
)
LOT = record("material quantity")
#: A wait for `before`: an operation, or an earlier activity of the stage by its place there. Where `before`
#: is NONE, it is finished work that was ready `at`. One that is `order_only` sets no times.
ARC = record("before min_lag max_lag at route nearest order_only")
#: `label` is its kind and id. `gene` is the place of its way in a solution, from the operation's first task
#: or, if negative, from the last.
ACTIVITY = record("first_way last_way first_arc last_arc holds_product label gene")
#: A mode of an operation or an activity. It holds `units` of `track` from its start to its end.
WAY = record("resource track units first_phase last_phase number work", floats="cost")
#: `unpaused` is how long it takes without a pause, where that is always the same; else NONE.
PHASE = record("work unpaused first_window last_window first_use last_use interruptible continuous")
USE = record("track units retained")
#: Working time of all the resources of a phase. `rate` and `worked`, the work before it, are in millionths.
WINDOW = record("start end worked rate")
#: What an earlier plan had: this phase of this activity, done in the way of this number, began at `start`.
HINT = record("label phase number start")

#: `order` is its own where it is an order by itself. Its operations are a run of `members`.
JOB = record("release due order first_member last_member first_choice last_choice", floats="priority")
ORDER = record("release due is_group", floats="priority")
CHOICE = record("first_route last_route")
ROUTE = record("choice first_member last_member")

# Resources

#: A `single` machine has a capacity of one. On a `sequenced` one the order matters beyond time, so work is
#: only added at the end; it is `ruled` if more than transitions has a say in that. A `private` one is used
#: only by the work whose turn it is. Its changeovers are a table with
#: a row for each state and a column for each family; a state stands for the last families that it ran.
RESOURCE = record(
    "single sequenced ruled private first_window last_window first_queued first_rival last_rival "
    "first_turn head_start head_start_mode shares_job_order policies"
)
#: A count of the units of a resource that are held, or that are working. It may not exceed `capacity`, nor
#: any of its limits.
TRACK = record("capacity first_entry first_limit last_limit")
LIMIT = record("start end capacity")
#: `changeover` is NONE where the family may not follow. The column after the families' is the cleanup.
TURN = record("changeover state")
CHANGEOVER = record("first_activity first_preparation last_activity", floats="cost")
MATERIAL = record("first_step is_produced")

# Rules

CAMPAIGN, IDLE_GAP, URGENCY = range(3)
POLICY = record("kind threshold max_wait blocks", floats="except_priority min_priority")
TERM = record("level measure", floats="weight")
#: The work whose end a level depends on.
AIM = record("last_jobs late_work all_jobs")
#: The code and data of an extension's function. `target` is the measure that it computes; or, for one that
#: adds an activity, the place in `added` where each resource's begins.
HOOK = record("code data extension target")


class Model(Bundle):
    now: int
    #: Whether it has more than plain modes and predecessors, so that decoding has to watch for rules.
    intricate: int
    #: Whether decoding may have to take work back.
    rewinds: int
    has_cleanups: int
    #: 1 to measure orders too, and 2 to compute every measure.
    measures_further: int
    #: Whether a solution may fill gaps. Changes to a released order are counted only where none does.
    may_fill_gaps: int
    families: int
    operations: Records
    particulars: Records
    modes: Records
    predecessors: Numbers
    successors: Numbers
    #: The operations with a date, a pin or a released place of their own, which cost more to measure.
    watched: Numbers
    pinned: Numbers
    lots: Records
    arcs: Records
    activities: Records
    ways: Records
    phases: Records
    uses: Records
    windows: Records
    hints: Records
    jobs: Records
    orders: Records
    choices: Records
    routes: Records
    #: The operations of jobs and routes, and the routes of operations.
    members: Numbers
    resources: Records
    #: The modes on each resource that has policies.
    rivals: Numbers
    tracks: Records
    limits: Records
    turns: Records
    changeovers: Records
    materials: Records
    policies: Records
    terms: Records
    aims: Records
    filters: Records
    signals: Records
    additions: Records
    added: Numbers
    gauges: Records
