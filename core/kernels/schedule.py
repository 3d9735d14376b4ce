"""What kernels write: the decisions of a solution, and the schedule that decoding makes of them."""

from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from core.kernels.bundle import Bundle, copy_of
from core.kernels.layout import NONE, Numbers, Records, record

#: `cause` is the operation whose end it waited for, and `previous` the one before it on its resource. An
#: operation that its route leaves out has no mode.
SLOT = record("start end ready mode cause previous")
#: The rest of an operation's place, and its standing while an intricate schedule is built.
#:
#: - It is `done` once it is placed, left out or given up, at `position` in the queue unless it is fixed.
#: - It has `tasks` tasks; they `leave` its machine, and are `over`, at these instants.
#: - It `awaits` another operation, or meets an `obstacle` that comes from the thing numbered `culprit`.
#: - For a maximum lag, its product is not ready before `floor`; its own lags have had `attempts`.
#:   They are given up when `hopeless`, and those of its whole chain once it is `released`.
#: - It misses lags by `overdue`, `breaks` a committed order, or has `waived` a policy. `fallbacks` and
#:   `exemptions` have a bit for each policy. `cost` is that of its activities, `charge` of its transition.
#: - While it is `walled`, its pinned time is held free; `had_wall` says so of the moment before its turn.
DETAIL = record(
    "done present position resource tasks spans leaves over setup prepared awaits obstacle culprit floor "
    "attempts hopeless released unhinted neglected walled had_wall walled_at_opening "
    "wall_mode next_wall ranked overdue breaks "
    "how kept fallbacks exemptions waived",
    floats="cost charge",
)
NO_ROOM, NO_MATERIAL, NO_TRANSITION, AGAINST_POLICY, FILTERED, OUT_OF_JOB_ORDER, OUT_OF_TURN, BEHIND = range(
    8
)
#: The main work, or an activity, in one of its ways. It does not end before `floor`. `work` is what an
#: extension has asked for, else NONE.
TASK = record("activity way start end first_span floor work")
#: A phase of a task, which does not start before `floor`, nor until `delay` after it could.
SPAN = record("start end floor delay")
#: A job's or an order's end, and the operation that ends it.
FINISH = record("end operation")
#: The first `placed` of the queue are done. `blocker` last stood in the way of a task. `failed` is the
#: extension whose code did.
CURSOR = record("placed blocker rewound failed")

#: `free` is when the work placed so far leaves a single machine. No break, wall or change of rate lies
#: between then and `clear_until`. It `expects` the next member of a block, and `rank` is its last job's.
STATION = record("free last clear_until state family campaign expects rank first_wall")
#: From `at` on, `load` units of a track are in use. The work of `holder` ended then.
ENTRY = record("at load holder")
#: From `at` on, `level` is how much of a material may have been taken in all.
STEP = record("at level")
STOCK = record("last_step taken")


class Solution(Bundle):
    """The decisions, as parts of one array. NONE leaves a mode or a way to the decoder."""

    genes: Numbers
    #: The operations that are free to move, in order of priority.
    order: Numbers
    modes: Numbers
    routes: Numbers
    ways: Numbers
    #: For each span, the seconds that it holds back so that other work can have its resources first.
    delays: Numbers
    #: One number: whether work may go into an earlier gap on its machine, or must follow what is there.
    fills_gaps: Numbers

    @classmethod
    def of(
        cls,
        order: Numbers,
        modes: Numbers = (),
        routes: Numbers = (),
        ways: Numbers = (),
        delays: Numbers = (),
        fills_gaps: Numbers = (0,),
    ) -> Self:
        parts = {
            "order": order,
            "modes": modes,
            "routes": routes,
            "ways": ways,
            "delays": delays,
            "fills_gaps": fills_gaps,
        }
        genes = np.concatenate([np.asarray(part, np.int64) for part in parts.values()])
        views = (genes[start:end] for start, end in pairwise(accumulate(map(len, parts.values()), initial=0)))
        return cls(genes=genes, **dict(zip(parts, views, strict=True)))

    def copy(self) -> Self:
        return self.replace_order(self.order)

    def replace_order(self, order: Numbers) -> Self:
        return self.of(order, self.modes, self.routes, self.ways, self.delays, self.fills_gaps)


class ShopState(Bundle):
    """The state of the resources and materials."""

    stations: Records
    #: For each track, where its entries end.
    ends: Numbers
    entries: Records
    stocks: Records
    steps: Records
    #: For a common job order: each job's rank, and the jobs by rank with their count at the end.
    ranks: Numbers
    ranking: Numbers


class ExtensionView(Bundle):
    """A schedule as extensions see it; `plantwin.extensions.Plan` describes the fields."""

    plain_arrays = True

    start: Numbers
    end: Numbers
    ready: Numbers
    resource: Numbers
    present: Numbers


class Schedule(Bundle):
    """Each thread has its own."""

    slots: Records
    details: Records
    tasks: Records
    spans: Records
    #: The order in which an intricate schedule was built.
    queue: Numbers
    cursor: Records
    floor: ShopState
    #: The floor with only the fixed work on it, from which each decoding begins.
    opening: ShopState
    #: For each operation, its machine as it was before.
    undo: Records
    finishes: Records
    order_finishes: Records
    #: For each resource, a value that a pass over the operations carries along.
    carried: Numbers
    measures: Numbers
    score: Numbers
    #: Empty where there is no extension.
    shown: ExtensionView

    def copy(self) -> Self:
        """Copies share their opening."""
        own = {name: copy_of(it) for name, it in self._fields.items() if name not in ("shown", "opening")}
        return self.replace(
            **own, shown=view_of(own["slots"], own["details"]) if len(self.shown.start) else self.shown
        )


def view_of(slots: Records, details: Records) -> ExtensionView:
    times = {name: slots[name] for name in ("start", "end", "ready")}
    return ExtensionView(**times, **{name: details[name][: len(slots)] for name in ("resource", "present")})


def blank_details(count: int) -> Records:
    details = np.zeros(count, DETAIL)
    for name in ("position", "resource", "awaits", "next_wall"):
        details[name] = NONE
    details["present"] = True
    return details
