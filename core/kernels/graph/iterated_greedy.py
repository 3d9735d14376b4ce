"""Ruiz and Stützle's iterated greedy search, for a line on which all jobs pass all machines in one order."""

import math
from typing import Self

import numpy as np

from core.kernels.bundle import Bundle, copy_into
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Numbers, Records, record
from core.kernels.random_stream import below, exponential, generator

#: Its end costs `flow` for each second, and `tardy` more for each after it is `due`.
JOB = record("release due", floats="flow tardy")
#: The trial has `count` jobs. `pending` more, at the front of `waiting`, are to be put in again, and then
#: `unturned` are to be tried elsewhere.
PROGRESS = record("count pending unturned turn", floats="cost kept best ticks")
_TAKEN_OUT = 4
#: Where each place takes a pass over the later jobs, only places this near to a job's last are tried.
_REACH = 200


class FlowLine(Bundle):
    machines: int
    #: A row for each job.
    work: Numbers
    free: Numbers
    jobs: Records
    #: The cost of a second of makespan, and whether nothing else has any.
    makespan: float
    only_makespan: int
    heat: float


class Queue(Bundle):
    """Orders of jobs: the one that is being changed, the one from which that began, and the best."""

    trial: Numbers
    kept: Numbers
    best: Numbers
    waiting: Numbers
    #: For each job, the place from which it was last taken.
    places: Numbers
    #: A row for each place: when the jobs before it leave each machine, and how long those from it on take.
    heads: Numbers
    tails: Numbers
    #: What the jobs before each place cost.
    costs: Numbers
    row: Numbers
    progress: Records
    random: Numbers

    @classmethod
    def of(cls, line: FlowLine, order: Numbers, seed: int, anew: bool) -> Self:
        """With `anew` it first inserts the jobs one by one in this order, as Nawaz, Enscore and Ham do."""
        rows, progress = (len(order) + 1) * line.machines, np.zeros(2, PROGRESS)
        progress["cost"] = progress["kept"] = progress["best"] = math.inf
        for name in ("pending",) if anew else ("count", "unturned"):
            progress[name] = len(order)
        return cls(
            **{name: order.copy() for name in ("trial", "kept", "best")},
            waiting=order[::-1].copy(),
            places=np.argsort(order),
            heads=np.zeros(rows, np.int64),
            tails=np.zeros(rows, np.int64),
            costs=np.zeros(len(order) + 1),
            row=np.zeros(line.machines + 16, np.int64),
            progress=progress,
            random=generator(seed),
        )


@subroutine
def search(line: FlowLine, queue: Queue, ticks: int) -> None:
    progress, jobs = queue.progress[0], len(line.jobs)
    progress.ticks -= ticks
    while progress.ticks < 0:
        if progress.pending:
            progress.pending -= 1
            progress.cost = _insert(line, queue, queue.waiting[progress.pending])
            progress.unturned = 0 if progress.pending else jobs
        elif progress.unturned:
            _turn(line, queue)
        else:
            _begin_again(line, queue)
        if progress.count == jobs and progress.cost < progress.best:
            progress.best = progress.cost
            copy_into(queue.best, queue.trial)


@kernel
def _turn(line: FlowLine, queue: Queue) -> None:
    """Tries the next job at every place. After a gain, all are to be tried again."""
    progress, place = queue.progress[0], 0
    progress.turn = (progress.turn + 1) % len(line.jobs)
    while queue.trial[place] != queue.kept[progress.turn]:
        place += 1
    cost = _insert(line, queue, _remove(queue, place))
    progress.unturned = len(line.jobs) if cost < progress.cost * (1 - 1e-12) else progress.unturned - 1
    progress.cost = cost


@kernel
def _begin_again(line: FlowLine, queue: Queue) -> None:
    progress = queue.progress[0]
    if progress.cost <= progress.kept + line.heat * exponential(queue.random):
        progress.kept = progress.cost
        copy_into(queue.kept, queue.trial)
    copy_into(queue.trial, queue.kept)
    progress.turn, progress.pending = below(queue.random, len(line.jobs)), min(_TAKEN_OUT, len(line.jobs))
    for place in range(progress.pending):
        queue.waiting[place] = _remove(queue, below(queue.random, progress.count))


@kernel
def _remove(queue: Queue, place: int) -> int:
    job: int = queue.trial[place]
    queue.places[job] = place
    queue.progress[0].count -= 1
    for later in range(place, queue.progress[0].count):
        queue.trial[later] = queue.trial[later + 1]
    return job


@subroutine
def _insert(line: FlowLine, queue: Queue, job: int) -> float:
    """At its best place. Returns the cost with it."""
    count, width = queue.progress[0].count, line.machines
    for machine in range(width):
        queue.heads[machine] = line.free[machine]
    for place in range(count):
        end = _pass(line, queue.trial[place], queue.heads, place * width, queue.heads, (place + 1) * width)
        queue.costs[place + 1] = queue.costs[place] + _cost_of(line, queue.trial[place], end)
    best, least = _by_tails(line, queue, job) if line.only_makespan else _by_passes(line, queue, job)
    for later in range(count, best, -1):
        queue.trial[later] = queue.trial[later - 1]
    queue.trial[best], queue.progress[0].count = job, count + 1
    return least


@kernel
def _by_tails(line: FlowLine, queue: Queue, job: int) -> tuple[int, float]:
    """Taillard's way to the makespan at every place, in the time that three passes take."""
    count, width, tails = queue.progress[0].count, line.machines, queue.tails
    for machine in range(width):
        tails[count * width + machine] = 0
    for place in range(count - 1, -1, -1):
        tail, first = 0, queue.trial[place] * width
        for machine in range(width - 1, -1, -1):
            tail = max(tail, tails[(place + 1) * width + machine]) + line.work[first + machine]
            tails[place * width + machine] = tail
    best, least, lightest = 0, 2**62, 0
    for place in range(count + 1):
        end, longest, load = 0, 0, 0
        for machine in range(width):
            end = max(end, queue.heads[place * width + machine]) + line.work[job * width + machine]
            longest = max(longest, end + tails[place * width + machine])
            load += end + tails[place * width + machine]
        # Of equals, that which leaves the other machines most slack.
        if longest < least or (longest == least and load < lightest):
            best, least, lightest = place, longest, load
    queue.progress[0].ticks += 10 + (count + 1) * (0.3 * width + 1)
    return best, line.makespan * least


@kernel
def _by_passes(line: FlowLine, queue: Queue, job: int) -> tuple[int, float]:
    """A place is given up once the jobs so far, with the rest as they were without it, cost too much."""
    count, width, passes = queue.progress[0].count, line.machines, 0
    best, least = 0, math.inf
    for place in range(min(count, queue.places[job] + _REACH), max(0, queue.places[job] - _REACH) - 1, -1):
        end = _pass(line, job, queue.heads, place * width, queue.row, 0)
        cost, later = queue.costs[place] + _cost_of(line, job, end), place
        while (
            later < count
            and cost
            + queue.costs[count]
            - queue.costs[later]
            + line.makespan * queue.heads[(count + 1) * width - 1]
            < least
        ):
            end = _pass(line, queue.trial[later], queue.row, 0, queue.row, 0)
            cost, later = cost + _cost_of(line, queue.trial[later], end), later + 1
        passes += 2 + later - place
        if later == count and cost + line.makespan * end < least:
            best, least = place, cost + line.makespan * end
    queue.progress[0].ticks += 10 + passes * (0.1 * width + 0.5)
    return best, least


@kernel
def _pass(line: FlowLine, job: int, before: Numbers, first: int, after: Numbers, target: int) -> int:
    """From a row of the times at which the machines are free, to the row after this job."""
    end: int = line.jobs[job].release
    for machine in range(line.machines):
        end = after[target + machine] = (
            max(end, before[first + machine]) + line.work[job * line.machines + machine]
        )
    return end


@kernel
def _cost_of(line: FlowLine, job: int, end: int) -> float:
    record = line.jobs[job]
    return float(record.flow * end + record.tardy * max(0, end - record.due))
