"""The record tables of a compiled problem, with one record type for each thing in it. Kernels only read them.

The tables share these conventions:

- A thing is known by its number, which is its row in its table. Where a kernel has both at hand, `mode` is
  the number and `mode_row` is the record.
- A record owns a *run* of rows in another table through `first_x` and `last_x`. Runs are half-open, so
  `last_x` is the first row that is not in the run.
- NONE stands for no such thing, and NEVER for no such instant. Instants and work are whole seconds.
- Operations are numbered so that none comes before its predecessors.
- Every integer, and every flag, is 64 bits wide, so each kernel has one signature.

An operation is done in one of its *modes*, which has *main work* and may have *activities* before and after
that. The main work and each activity is a *task*. A task is done in a *task mode*, as a series of *phases*.
"""

from typing import Any

import numpy as np

from core.kernels.bundle import Bundle
from core.model.measures import BUILT_IN

#: A table of records, and one record. Kernels reach the fields as attributes, and NumPy by name.
Records = Any
Record = Any
#: An array of integers or floats.
Numbers = Any

NONE = -1
NEVER = 2**60

#: The first five measures count what a plan must avoid. Each is a *hard level* of the score, which ranks
#: above the plant's objectives. The measures of extensions follow the last one.
MEASURES = (
    *("unplaced", "broken_pins", "broken_rules", "missed_deadlines", "waived_policies"),
    *BUILT_IN,
    "anticipation",  # The sum of the model's charges. It is never reported.
)
HARD_LEVELS = 5
UNPLACED, BROKEN_PINS, BROKEN_RULES, MISSED_DEADLINES, WAIVED_POLICIES = range(HARD_LEVELS)
MAKESPAN, FLOWTIME, TARDINESS, COST, SETUP, STABILITY, TRANSITION_COST = range(5, 12)
OPERATION_TARDINESS, JOB_TARDINESS, ORDER_TARDINESS, LATE_OPERATIONS, LATE_JOBS, LATE_ORDERS = range(12, 18)
OPERATION_FLOWTIME, ORDER_FLOWTIME, MAX_TARDINESS, ANTICIPATION = range(18, 22)

#: The values of `Model.measure_scope`. Each computes more measures than the one before it.
STANDARD_MEASURES, ORDER_MEASURES, ALL_MEASURES = range(3)


def record(*integers: str, floats: str = "") -> np.dtype[np.void]:
    """Makes a record type. Each string names one field, or several with spaces between them."""
    fields: list[tuple[str, type]] = [(name, np.int64) for names in integers for name in names.split()]
    fields += [(name, np.float64) for name in floats.split()]
    return np.dtype(fields, align=True)


# Work

#: The part of an operation that every model needs.
OPERATION = record(
    "release",  # The main work does not start before this.
    "first_predecessor last_predecessor",
    "reservation",  # The task in the schedule that keeps its pinned time free.
    "job",
    "first_mode last_mode",
    "first_successor last_successor",
    "leader",  # A frozen operation that must stay ahead of it in the order.
    "due deadline",
    "pin",  # The start that it is committed to.
    "released_start released_resource",  # Where the released plan has it.
    floats="priority",
)

#: The rest of an operation, kept apart so that decoding a plain model need not load it into the cache.
#: After the operations' rows, each resource has a row for its cleanup.
OPERATION_EXTRA = record(
    "opens",  # Its preparation does not start before this.
    "first_task last_task",  # Its room among the schedule's tasks.
    "first_span",  # Where its room among the schedule's spans begins.
    "first_arc last_arc",
    "first_hint last_hint",
    "family",
    "choice",  # The choice of route that decides whether it is done at all.
    "first_route last_route",  # In `members`: the routes of that choice that contain it.
    "next_in_block",  # The operation that is committed to follow it directly on its machine.
    "chain",  # Operations that maximum lags tie together have the same number here.
    "urgent_by",  # The earliest of its own dates, its job's and its order's.
    "flow_start",  # The instant from which its flowtime is counted.
    "ended",  # When its main work ended, if only follow-ups are left.
    "frozen",
    "lags_missed",  # Whether the baseline has given up one of its maximum lags.
)

#: One of the alternatives for doing an operation.
MODE = record(
    "resource work",  # The primary resource, and the main work on it.
    "plain",  # Whether it is `simple`, and nothing but a changeover can come with its main work.
    "first_lot first_product last_lot",  # It consumes the lots before `first_product`, and produces the rest.
    "operation",
    "number",  # Its place among the operation's modes in the problem.
    "task_mode",  # How its main work is done.
    "simple",  # Whether the main work is one phase on a dedicated machine alone, with no pin or maximum lag.
    "first_activity first_follow_up last_activity",  # Those before `first_follow_up` are preparation.
    floats="cost",
)

#: A quantity of a material, in millionths.
LOT = record("material quantity")

#: A precedence constraint, which belongs to the operation or the activity that waits.
ARC = record(
    "before",  # An operation; or, among activities, an earlier one by its place in the stage.
    "min_lag max_lag",
    "at",  # Where `before` is NONE, the wait is for finished work, which was ready at this instant.
    "route",  # The arc holds only if this route is taken.
    "nearest",  # Of an operation's arcs with this flag, only the first whose operation is present holds.
    "order_only",  # Whether it is only a committed order on a machine, and sets no times.
)

#: Work that comes before or after the main work: preparation, follow-up, or a part of a changeover.
ACTIVITY = record(
    "first_task_mode last_task_mode",
    "first_arc last_arc",
    "holds_product",  # Whether the operation's successors must wait for it.
    "label",  # A number for its kind and id, by which hints name it.
    # Its place in `Solution.task_modes`, counted from the operation's `first_task`. The activities of a
    # changeover or a cleanup have a negative one, which is counted from `last_task`.
    "gene",
)

#: One of the alternatives for doing a task: the main work of a mode, or a mode of an activity.
TASK_MODE = record(
    "resource",
    "profile units",  # It holds these units of this capacity profile from its start to its end.
    "first_phase last_phase",
    "number",  # Its place among the activity's modes in the problem.
    "work",  # The sum over its phases.
    floats="cost",
)

#: A part of a task that needs the same resources throughout.
PHASE = record(
    "work",
    "unpaused_duration",  # How long it takes without a pause, or NONE if that depends on when it runs.
    "first_window last_window",  # The working time that all its resources share.
    "first_use last_use",
    "interruptible",  # Whether it may pause between windows.
    "continuous",  # Whether it must follow the phase before it without a gap.
)

#: Units of a capacity profile that a phase needs. They stay held during its pauses if they are `retained`.
USE = record("profile units retained")

#: A stretch of working time at one rate.
WINDOW = record(
    "start end",
    "worked",  # The work that the earlier windows of its run allow, in millionths of a second.
    "rate",  # The work that one second allows, in millionths of a second.
)

#: What the baseline had for one phase of a task. Re-timing keeps its mode, and starts it no earlier.
HINT = record(
    "label",  # The activity's label, or NONE for the main work.
    "phase",  # Counted from the last phase, since started work has lost its first ones.
    "number",  # The `number` of the task mode.
    "start",
)

JOB = record(
    "release due",
    "order",  # A job that belongs to no order has one of its own.
    "first_member last_member",  # In `members`: its operations. Only a full model has them.
    "first_choice last_choice",
    floats="priority",
)

#: A customer's order. It `is_group` unless it only stands for a single job.
#: Its `blocking_cost` is charged once if any of its work is unplaced; see `core.model.blocking`.
ORDER = record("release due is_group", floats="priority blocking_cost")

#: Alternative routes, of which a solution takes one.
CHOICE = record("first_route last_route")

#: One of a choice's alternatives. Its operations are a run of `members`.
ROUTE = record("choice first_member last_member")

# Resources

RESOURCE = record(
    "single",  # Whether its capacity is one. Such a resource is called a machine.
    "sequenced",  # Whether the order of its work matters beyond time. Work is then only added at the end.
    "has_order_rules",  # Whether it is sequenced, and more than changeovers has a say in its order.
    "dedicated",  # Whether it is a machine at the full rate that only serves the operation that is on it.
    "first_window last_window",
    "queue_start",  # Where its queue begins among the dispatcher's heaps.
    "first_competitor last_competitor",
    "matrix_start",  # Where its changeover matrix begins in `changeover_matrix`, or NONE.
    # Preparation that has begun, as two rows of `changeovers`: what is left of the changeover, and of the
    # operation's own preparation. They apply if `head_start_mode` is the first to be placed on the machine.
    "head_start head_start_mode",
    "shares_job_order",  # Whether it takes jobs in the common job order.
    "policies",  # A bit for each policy that applies to it.
)

#: A capacity profile, which counts over time either the held units of a resource or its working units.
#: Profile `r` has the held units of resource `r`. The count may exceed neither `capacity` nor a limit.
PROFILE = record(
    "capacity",
    "first_breakpoint",  # Where its room in `ShopState.breakpoints` begins.
    "first_limit last_limit",  # If it has limits, they cover all time.
)

#: The capacity of a profile during one stretch of time.
LIMIT = record("start end capacity")

#: A cell of a machine's changeover matrix. A row stands for the last families that the machine has run.
#: There is a column for each family that could come next, and a last one for the cleanup.
MATRIX_CELL = record(
    "changeover",  # NONE where the family may not follow.
    "next_row",  # The row that the machine is in afterwards, as the offset of its first cell.
)

#: Its activities before `first_preparation` clear the machine of the last work. The rest prepare the next.
CHANGEOVER = record("first_activity first_preparation last_activity", floats="cost")

MATERIAL = record(
    "first_step",  # Where its supply begins in `ShopState.steps`.
    "is_produced",  # Whether any mode produces it, so that decoding changes its supply.
)

# Rules and objectives

#: The kinds of policy.
CAMPAIGN, IDLE_GAP, URGENCY = range(3)

#: A machine policy of the plant. docs/model.md describes them.
POLICY = record(
    "kind",
    "threshold",  # In seconds: a campaign's least work, the longest idle gap, or how near urgent work is due.
    "max_wait",  # How long a machine may stand idle for work that would keep the policy.
    "blocks",  # Whether work that does not keep it is refused, even if no other work keeps it.
    # Work of at least the first priority is exempt. Only work of at least the second can be urgent.
    floats="except_priority min_priority",
)

#: One summand of one level of the score.
TERM = record("level measure", floats="weight")

#: Flags for the work whose end a level depends on. The search aims its moves at that work.
LEVEL_DRIVERS = record("last_jobs late_work all_jobs")

#: A compiled function of an extension.
HOOK = record(
    "code data",  # The addresses of the function, and of the extension's tables.
    "extension",
    # A measure hook adds to this measure. A changeover hook's run of `extension_activities` begins here.
    "target",
)
#: Each second by which the operation ends after `at` costs `slope`.
END_CHARGE = record("operation at", floats="slope")


class Model(Bundle):
    """All the tables of a compiled problem.

    A *plain* model has only modes on one resource each, predecessors, and material that nothing produces.
    Any other is a *full* model, whose decoding has to watch for rules.
    """

    now: int
    is_full: int
    #: Whether there are maximum lags between operations, for which decoding may have to backtrack.
    has_max_lags: int
    has_cleanups: int
    measure_scope: int
    #: Whether a solution may fill gaps. Changes to a released order can be counted only if none does.
    may_fill_gaps: int
    #: The number of families.
    families: int
    operations: Records
    operation_extras: Records
    modes: Records
    predecessors: Numbers
    successors: Numbers
    #: The operations with a date, a pin or a released start of their own, which cost more to measure.
    dated: Numbers
    #: The operations with a pinned start.
    pinned: Numbers
    lots: Records
    arcs: Records
    activities: Records
    task_modes: Records
    phases: Records
    uses: Records
    windows: Records
    hints: Records
    jobs: Records
    orders: Records
    choices: Records
    routes: Records
    #: The operations of jobs and of routes, and the routes of operations.
    members: Numbers
    resources: Records
    #: For each resource that has policies, the modes that compete for it.
    competitors: Numbers
    profiles: Records
    limits: Records
    changeover_matrix: Records
    changeovers: Records
    materials: Records
    policies: Records
    terms: Records
    #: What orders that are still to come add to the objectives. `core.model.anticipation` explains them.
    charges: Records
    #: One row for each level of the score.
    level_drivers: Records
    #: The hooks that may refuse a mode, and those that give the dispatcher a signal.
    filters: Records
    signals: Records
    #: The hooks that add an activity to a changeover.
    changeover_hooks: Records
    #: For each of those hooks and each resource, the activity that it adds there, or NONE.
    extension_activities: Numbers
    #: The hooks that compute a measure, or how far a plan violates a rule.
    measure_hooks: Records
