"""Finds what lies ahead of each operation, from which dispatch rules tell how urgent it is."""

from core.kernels.bundle import Bundle
from core.kernels.jit import subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers


class Lookahead(Bundle):
    """What lies ahead of each operation, if every operation takes its quickest mode."""

    #: The work in its *tail*, which is the longest chain of operations that begins with it.
    tail: Numbers
    #: The number of operations in its tail.
    tail_length: Numbers
    #: The operation that follows it in its tail, or NONE.
    next_in_tail: Numbers
    #: The sum of the tails of the operations that follow it in its tail.
    later_tails: Numbers
    #: Its latest start that meets every due date ahead, and every deadline and pin ahead; or NEVER.
    latest_for_due: Numbers
    latest_for_deadline: Numbers


@subroutine
def look_ahead(model: Model, lookahead: Lookahead) -> None:
    """Fills in the lookahead by one backward pass, as in the critical path method."""
    for operation in range(len(model.operations) - 1, -1, -1):
        operation_row = model.operations[operation]
        work = NEVER
        for mode in range(operation_row.first_mode, operation_row.last_mode):
            work = min(work, model.modes[mode].work)

        job_row = model.jobs[operation_row.job]
        due = min(operation_row.due, job_row.due, model.orders[job_row.order].due)
        deadline = operation_row.deadline
        next_in_tail = NONE
        next_tail = 0
        for index in range(operation_row.first_successor, operation_row.last_successor):
            successor = model.successors[index]
            if lookahead.tail[successor] >= next_tail:
                next_in_tail = successor
                next_tail = lookahead.tail[successor]
            due = min(due, lookahead.latest_for_due[successor])
            deadline = min(deadline, lookahead.latest_for_deadline[successor])

        lookahead.tail[operation] = work + next_tail
        lookahead.next_in_tail[operation] = next_in_tail
        if next_in_tail == NONE:
            lookahead.tail_length[operation] = 1
            lookahead.later_tails[operation] = 0
        else:
            lookahead.tail_length[operation] = 1 + lookahead.tail_length[next_in_tail]
            lookahead.later_tails[operation] = min(NEVER, next_tail + lookahead.later_tails[next_in_tail])
        lookahead.latest_for_due[operation] = due - work if due < NEVER else NEVER
        latest_for_deadline = deadline - work if deadline < NEVER else NEVER
        lookahead.latest_for_deadline[operation] = min(operation_row.pin, latest_for_deadline)
