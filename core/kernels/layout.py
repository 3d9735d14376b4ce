"""The arrays that kernels work on: one record type for each thing in the model.

A record owns a run of another array through `first_x` and `last_x`, half-open. Operations are compiled so
that none comes before its predecessors. Every integer is 64 bits wide, so each kernel has one signature.
"""

from typing import Any, NamedTuple

import numpy as np

#: An array of records, or one record. numba gives fields as attributes; NumPy gives them by name.
Records = Any
Record = Any
Numbers = Any

NONE = -1
NEVER = 2**60

#: The first three count what a plan must avoid; they form the levels above the plant's objectives.
MEASURES = (
    *("unplaced", "broken_pins", "missed_deadlines"),
    *("makespan", "flowtime", "weighted_tardiness", "mode_cost", "setup_time", "stability"),
)
UNPLACED, BROKEN_PINS, MISSED_DEADLINES, MAKESPAN, FLOWTIME, TARDINESS, COST, SETUP, STABILITY = range(9)
HARD_LEVELS = 3


def _record(integers: str, floats: str = "") -> np.dtype[np.void]:
    fields = [(name, np.int64) for name in integers.split()] + [(name, np.float64) for name in floats.split()]
    return np.dtype(fields, align=True)


#: `pin` is a committed start and `wall` the time reserved for it. `leader` must stay ahead in the order.
OPERATION = _record(
    "release first_predecessor last_predecessor first_need last_need wall interruptible job "
    "first_mode last_mode first_successor last_successor leader "
    "due deadline pin released_start released_resource",
    floats="priority",
)
MODE = _record("first_lane work resource operation", floats="cost")
JOB = _record("release due", floats="priority")
NEED = _record("material quantity")
MATERIAL = _record("first_step last_step")
#: From `at` on, `level` is how much of a material may have been taken in all.
STEP = _record("at level")
#: A resource has a lane for each unit of its capacity that could be used; `single` is a capacity of one.
RESOURCE = _record(
    "first_lane last_lane first_window last_window first_wall walled_until single first_queued"
)
#: A stretch of working time; `worked` is the resource's working time before it.
WINDOW = _record("start end worked")
#: Work to be fixed at `start` or as soon after as it can. It keeps its turn if it is ready by `patience`.
FROZEN = _record("operation start patience keeps_order may_leave settled")

#: `cause` is the operation whose end it waited for, and `previous` the one before it on its lane.
SLOT = _record("start end mode cause previous")
#: `opening` is when started work leaves the lane; `free` is when the work placed so far does. On a single
#: machine, no break or wall lies between `free` and `clear_until`.
LANE = _record("free last clear_until opening")
#: Time reserved for committed work, linked in order of start. A pin that cannot be kept is not `held`.
WALL = _record("start end next held held_at_opening mode")
#: A job's end, and the operation that ends it.
FINISH = _record("end operation")
HEAP_ENTRY = _record("item", floats="key")


class Model(NamedTuple):
    """A compiled problem. Once the opening is laid out, it is only read."""

    now: int
    operations: Records
    modes: Records
    predecessors: Numbers
    successors: Numbers
    needs: Records
    jobs: Records
    resources: Records
    windows: Records
    materials: Records
    steps: Records
    #: The operations with a date, a pin or a released place of their own, which cost more to measure.
    watched: Numbers
    #: A row for each lexicographic level, a column for each measure.
    weights: Numbers


class Solution(NamedTuple):
    """The decisions: the operations that are free to move, in order of priority, and a mode for each."""

    order: Numbers
    modes: Numbers


class Schedule(NamedTuple):
    """What decoding a solution writes. Each thread has its own."""

    slots: Records
    lanes: Records
    walls: Records
    finishes: Records
    taken: Numbers
    #: For each resource, a value that a pass over the operations carries along.
    carried: Numbers
    measures: Numbers
    score: Numbers


def copy_of(arrays: Any) -> Any:
    return type(arrays)(*(array.copy() for array in arrays))
