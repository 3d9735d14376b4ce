"""What kernels write: the decisions of a solution, and the schedule that decoding makes of them.

The conventions of `core.kernels.layout` hold here too.
"""

from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from core.kernels.bundle import Bundle, copy_of
from core.kernels.layout import NONE, Numbers, Records, record

# Operations

#: Where and when an operation is done. Its times are NEVER if it has not been placed.
SLOT = record(
    "start end",  # These are of the main work.
    "ready",  # When its successors can have its product.
    "mode",  # NONE if its route is not taken.
    "cause",  # The operation whose end it waited for, if any.
    "previous",  # The operation before it on its resource.
)

#: The rest of an operation's placement, and its state while a full model is decoded. After the operations'
#: rows, each resource has a row for its cleanup.
DETAIL = record(
    "done",  # Whether it has been placed, left out or given up.
    "present",  # Whether the routes that are taken contain it.
    "position",  # Its place in the queue once it is done, or NONE for fixed work.
    "resource",  # NONE until it is committed.
    "tasks spans",  # How many of each it has in use.
    "leaves_machine",  # When the last of its tasks on its primary resource ends.
    "last_end",  # When the last of all its tasks ends.
    "setup_work",  # The work of its changeover.
    "uses_head_start",  # Whether it goes on from preparation that has begun.
    #
    # Why it cannot be placed now.
    "waits_for",  # An operation that must be done first.
    "obstacle",  # One of the constants below.
    "culprit",  # The machine, mode, policy or extension that the obstacle comes from.
    #
    # Maximum lags.
    "min_ready",  # Its product must not be ready before this, for the sake of a successor's lag.
    "lag_attempts",  # How often the decoder has backtracked for its own lags.
    "lags_given_up",  # Whether the decoder has stopped trying to meet them.
    "chain_given_up",  # Whether it has stopped trying for the whole chain.
    #
    "ignores_hints",
    "cleanup_failed",  # In a resource's row: whether its cleanup has found no room.
    #
    # The reservation that keeps its pinned time free.
    "reserved",  # Whether the reservation stands now.
    "was_reserved",  # Whether it stood just before the operation was placed.
    "reserved_initially",  # Whether it stands when a decoding begins.
    "reserved_mode",
    "next_reservation",  # The next pinned operation on its sequenced machine.
    #
    "ranked_its_job",  # Whether placing it gave its job a rank in the common job order.
    "lag_penalty",  # What its missed maximum lags cost.
    "breaks_sequence",  # Whether it has jumped a committed order.
    "insertion",  # How it takes its machine; see `core.kernels.decoding.placement`.
    "kept",  # Whether an earlier plan has decided its place, so that policies do not judge it again.
    #
    # The policies that it does not keep.
    "fallbacks",  # A bit for each that it is not exempt from.
    "exemptions",  # A bit for each that its priority exempts it from.
    "waived",  # Whether it goes although a competitor would have kept them better.
    floats="activity_cost changeover_cost",
)

# The obstacles that can stop an operation.
NO_ROOM = 0
NO_MATERIAL = 1
#: Its family may not follow the machine's last one.
NO_CHANGEOVER_ALLOWED = 2
AGAINST_POLICY = 3
#: An extension refuses the mode.
FILTERED = 4
OUT_OF_JOB_ORDER = 5
#: Other work must go first.
OUT_OF_SEQUENCE = 6
PREDECESSOR_UNPLACED = 7

#: The main work of an operation, or one of its activities, as it is placed.
TASK = record(
    "activity",  # NONE for the main work.
    "task_mode",
    "start end",
    "first_span",  # It has a span for each phase of its task mode.
    "min_end",  # It does not end before this.
    "work",  # The work that an extension has asked for, or NONE for that of its phases.
)

#: A phase of a task, as it is placed.
SPAN = record(
    "start end",
    "min_start",  # It does not start before this.
    "delay",  # The seconds by which the solution holds it back.
)

#: When a job or an order ends, and the operation that ends it.
FINISH = record("end operation")

#: The state of a decoding as a whole.
CURSOR = record(
    "placed",  # How many operations at the front of the queue are done.
    "blocker",  # The operation that last stood in the path of a task.
    "backtracked",  # How many steps have been taken back.
    "failed_extension",  # The extension whose code has failed, or NONE.
)

# Resources and materials

#: The state of a resource after the work that has been placed so far.
RESOURCE_STATE = record(
    "free",  # When that work leaves it, if it is a machine.
    "last",  # The last operation of that work.
    "clear_until",  # No break, reservation or change of rate lies between `free` and this.
    "matrix_row",  # Its row in its changeover matrix, as the offset of the first cell.
    "family",  # The family that it is set up for.
    "campaign",  # The seconds of work since it changed to that family.
    "next_in_block",  # The operation that is committed to come next.
    "rank",  # The rank of its last job in the common job order.
    "first_reservation",  # The next pinned operation on it, if it is sequenced.
)

#: A point at which the load of a capacity profile changes.
BREAKPOINT = record(
    "at",
    "load",  # The units that are in use from then on.
    "holder",  # The operation whose work ended then.
)

#: A step in the cumulative supply of a material. From `at` on, `level` units in all may have been taken.
STEP = record("at level")

#: Where a material's steps end, and how much of it the work placed so far has taken.
STOCK = record("last_step taken")


class Solution(Bundle):
    """The decisions that the decoder turns into a schedule. NONE leaves a mode or task mode open."""

    #: All the decisions in one array, so that they are quick to copy. The other fields are views of it.
    genes: Numbers
    #: The operations that are free to move, in order of priority.
    order: Numbers
    #: For each operation, its mode.
    modes: Numbers
    #: For each choice, its route.
    routes: Numbers
    #: For each task, which of its activity's task modes it takes, modulo their number.
    task_modes: Numbers
    #: For each span, the seconds that it holds back so that other work can have its resources first.
    delays: Numbers
    #: One flag: whether work may go into an earlier gap on its machine, or must follow what is there.
    fills_gaps: Numbers

    @classmethod
    def of(
        cls,
        order: Numbers,
        modes: Numbers = (),
        routes: Numbers = (),
        task_modes: Numbers = (),
        delays: Numbers = (),
        fills_gaps: Numbers = (0,),
    ) -> Self:
        """Makes a solution from copies of these parts."""
        parts = {
            "order": order,
            "modes": modes,
            "routes": routes,
            "task_modes": task_modes,
            "delays": delays,
            "fills_gaps": fills_gaps,
        }
        genes = np.concatenate([np.asarray(part, np.int64) for part in parts.values()])
        offsets = accumulate(map(len, parts.values()), initial=0)
        views = (genes[start:end] for start, end in pairwise(offsets))
        return cls(genes=genes, **dict(zip(parts, views, strict=True)))

    def copy(self) -> Self:
        return self.replace_order(self.order)

    def replace_order(self, order: Numbers) -> Self:
        """Returns a copy with another order, which may have another length."""
        return self.of(order, self.modes, self.routes, self.task_modes, self.delays, self.fills_gaps)


class ShopState(Bundle):
    """The state of the resources and materials."""

    resource_states: Records
    #: For each capacity profile, where its breakpoints end.
    profile_ends: Numbers
    breakpoints: Records
    stocks: Records
    steps: Records
    #: For each job, its rank in the common job order, or NONE. It is empty if there is no such order.
    ranks: Numbers
    #: The ranked jobs, by rank. The last element is their count.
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
    """The result of decoding a solution, and the decoder's workspace. Each thread needs its own."""

    slots: Records
    details: Records
    tasks: Records
    spans: Records
    #: The order in which the operations of a full model were placed.
    queue: Numbers
    #: Only its first row is used.
    cursor: Records
    shop: ShopState
    #: The shop with only the fixed work in it, from which each decoding begins.
    initial_shop: ShopState
    #: For each operation, the state of its machine before it was placed. Backtracking restores that.
    undo: Records
    #: For each job, and for each order.
    finishes: Records
    order_finishes: Records
    #: For each resource, a value that a pass over the operations may carry along.
    resource_scratch: Numbers
    measures: Numbers
    #: One number for each level. Scores are compared lexicographically, and lower is better.
    score: Numbers
    #: It is empty if there is no extension.
    extension_view: ExtensionView

    def copy(self) -> Self:
        """Returns a copy that shares the initial shop, which decoding does not change."""
        copies = {
            name: copy_of(field)
            for name, field in self._fields.items()
            if name not in ("extension_view", "initial_shop")
        }
        view = self.extension_view
        if len(view.start):
            view = extension_view_of(copies["slots"], copies["details"])
        return self.replace(**copies, extension_view=view)


def extension_view_of(slots: Records, details: Records) -> ExtensionView:
    """Returns a view that shares its memory with these tables."""
    return ExtensionView(
        start=slots["start"],
        end=slots["end"],
        ready=slots["ready"],
        resource=details["resource"][: len(slots)],
        present=details["present"][: len(slots)],
    )


def blank_details(count: int) -> Records:
    """Returns the details of operations that are present, but not placed."""
    details = np.zeros(count, DETAIL)
    for field in ("position", "resource", "waits_for", "next_reservation"):
        details[field] = NONE
    details["present"] = True
    return details
