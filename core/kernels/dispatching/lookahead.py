"""What lies ahead of each operation, from which dispatching rules tell how urgent it is."""

from core.kernels.bundle import Bundle
from core.kernels.jit import subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers


class Lookahead(Bundle):
    """For each operation: the least work from its start to its job's end, and its latest useful starts."""

    tail: Numbers
    #: The operations that make up its tail: how many, the next of them, and the sum of their own tails.
    steps: Numbers
    following: Numbers
    tails: Numbers
    latest_for_due: Numbers
    latest_for_deadline: Numbers


@subroutine
def look_ahead(model: Model, outlook: Lookahead) -> None:
    for index in range(len(model.operations) - 1, -1, -1):
        operation, work = model.operations[index], NEVER
        for mode in range(operation.first_mode, operation.last_mode):
            work = min(work, model.modes[mode].work)
        job = model.jobs[operation.job]
        following, due, deadline = (
            0,
            min(operation.due, job.due, model.orders[job.order].due),
            operation.deadline,
        )
        longest = NONE
        for arc in range(operation.first_successor, operation.last_successor):
            after = model.successors[arc]
            if outlook.tail[after] >= following:
                following, longest = outlook.tail[after], after
            due, deadline = (
                min(due, outlook.latest_for_due[after]),
                min(deadline, outlook.latest_for_deadline[after]),
            )
        outlook.tail[index], outlook.following[index] = work + following, longest
        outlook.steps[index] = 1 + (0 if longest == NONE else outlook.steps[longest])
        outlook.tails[index] = 0 if longest == NONE else min(NEVER, following + outlook.tails[longest])
        outlook.latest_for_due[index] = due - work if due < NEVER else NEVER
        outlook.latest_for_deadline[index] = min(
            operation.pin, deadline - work if deadline < NEVER else NEVER
        )
