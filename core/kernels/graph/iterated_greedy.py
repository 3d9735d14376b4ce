"""Iterated greedy search (Ruiz and Stützle, 2007) for a line on which all jobs pass all machines in order.

An iteration takes a few random jobs out of the sequence, and inserts each again at its best position. A local
search then reinserts one job after the other until none gains. The result is accepted as in annealing at a
constant temperature. The search can be broken off after any insertion, and goes on from there.
"""

import math
from typing import Self

import numpy as np

from core.kernels.bundle import Bundle, copy_into
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Numbers, Records, record
from core.kernels.random_stream import below, exponential, new_stream

#: A job's end costs `flow_weight` for each second, and `tardiness_weight` more for each after it is `due`.
LINE_JOB = record("release due", floats="flow_weight tardiness_weight")
#: The trial has `count` jobs. The first `pending` of `removed` are yet to be inserted again. After that, the
#: local search has `untried` jobs to go, and `cursor` is the position in `accepted` of the one it tried last.
PROGRESS = record("count pending untried cursor", floats="cost accepted_cost best_cost ticks")
#: How many jobs an iteration takes out.
_REMOVED_JOBS = 4
#: Where each position takes a pass over the later jobs, only those this near to a job's last one are tried.
_REACH = 200


class FlowLine(Bundle):
    """A permutation flow shop with its objective. Times are seconds from now."""

    machine_count: int
    #: A row for each job, with its work on each machine.
    work: Numbers
    #: When each machine is free.
    free: Numbers
    jobs: Records
    #: The cost of a second of makespan, and whether nothing else has any.
    makespan_weight: float
    only_makespan: int
    temperature: float


class FlowLineWorkspace(Bundle):
    """The state of one iterated greedy search. Each thread has its own."""

    #: Sequences of jobs: the one that is being changed, the one from which that began, and the best.
    trial: Numbers
    accepted: Numbers
    best: Numbers
    removed: Numbers
    #: For each job, the position from which it was last taken.
    last_positions: Numbers
    #: A row for each position: when the jobs before it leave each machine, and how long the rest take.
    heads: Numbers
    tails: Numbers
    #: For each position, what the jobs before it cost.
    costs: Numbers
    scratch_row: Numbers
    progress: Records
    random: Numbers

    @classmethod
    def of(cls, line: FlowLine, sequence: Numbers, seed: int, constructs: bool) -> Self:
        """Returns a workspace that starts from a sequence of jobs.

        If it `constructs`, it first inserts these jobs one by one, as Nawaz, Enscore and Ham (1983) do.
        """
        job_count = len(sequence)
        table_size = (job_count + 1) * line.machine_count
        # Padded like `scratch_row`, so that two threads never write to one cache line.
        progress = np.zeros(2, PROGRESS)
        progress["cost"] = progress["accepted_cost"] = progress["best_cost"] = math.inf
        if constructs:
            progress["pending"] = job_count
        else:
            progress["count"] = progress["untried"] = job_count
        return cls(
            trial=sequence.copy(),
            accepted=sequence.copy(),
            best=sequence.copy(),
            removed=sequence[::-1].copy(),
            last_positions=np.argsort(sequence),
            heads=np.zeros(table_size, np.int64),
            tails=np.zeros(table_size, np.int64),
            costs=np.zeros(job_count + 1),
            scratch_row=np.zeros(line.machine_count + 16, np.int64),
            progress=progress,
            random=new_stream(seed),
        )


@subroutine
def search(line: FlowLine, workspace: FlowLineWorkspace, ticks: int) -> None:
    """Goes on with the search for this many ticks, less those by which the last call overran."""
    progress = workspace.progress[0]
    job_count = len(line.jobs)
    progress.ticks -= ticks
    while progress.ticks < 0:
        if progress.pending:
            progress.pending -= 1
            progress.cost = _insert(line, workspace, workspace.removed[progress.pending])
            progress.untried = 0 if progress.pending else job_count
        elif progress.untried:
            _reinsert_next(line, workspace)
        else:
            _begin_iteration(line, workspace)
        if progress.count == job_count and progress.cost < progress.best_cost:
            progress.best_cost = progress.cost
            copy_into(workspace.best, workspace.trial)


@kernel
def _reinsert_next(line: FlowLine, workspace: FlowLineWorkspace) -> None:
    """Moves the next job to its best position. After a gain, all jobs are to be tried again."""
    progress = workspace.progress[0]
    progress.cursor = (progress.cursor + 1) % len(line.jobs)
    position = 0
    while workspace.trial[position] != workspace.accepted[progress.cursor]:
        position += 1
    job = _remove(workspace, position)
    cost = _insert(line, workspace, job)
    has_gained = cost < progress.cost * (1 - 1e-12)
    progress.untried = len(line.jobs) if has_gained else progress.untried - 1
    progress.cost = cost


@kernel
def _begin_iteration(line: FlowLine, workspace: FlowLineWorkspace) -> None:
    """Accepts or drops the finished trial, and takes a few random jobs out of the accepted sequence."""
    progress = workspace.progress[0]
    if progress.cost <= progress.accepted_cost + line.temperature * exponential(workspace.random):
        progress.accepted_cost = progress.cost
        copy_into(workspace.accepted, workspace.trial)
    copy_into(workspace.trial, workspace.accepted)
    progress.cursor = below(workspace.random, len(line.jobs))
    progress.pending = min(_REMOVED_JOBS, len(line.jobs))
    for number in range(progress.pending):
        position = below(workspace.random, progress.count)
        workspace.removed[number] = _remove(workspace, position)


@kernel
def _remove(workspace: FlowLineWorkspace, position: int) -> int:
    """Takes the job at a position out of the trial, and returns it."""
    job: int = workspace.trial[position]
    workspace.last_positions[job] = position
    workspace.progress[0].count -= 1
    for later in range(position, workspace.progress[0].count):
        workspace.trial[later] = workspace.trial[later + 1]
    return job


@subroutine
def _insert(line: FlowLine, workspace: FlowLineWorkspace, job: int) -> float:
    """Inserts a job into the trial at its best position. Returns the cost with it."""
    count = workspace.progress[0].count
    width = line.machine_count
    trial = workspace.trial
    heads = workspace.heads
    for machine in range(width):
        heads[machine] = line.free[machine]
    for position in range(count):
        end = _run_job(line, trial[position], heads, position * width, heads, (position + 1) * width)
        workspace.costs[position + 1] = workspace.costs[position] + _job_cost(line, trial[position], end)

    if line.only_makespan:
        best_position, least_cost = _best_position_for_makespan(line, workspace, job)
    else:
        best_position, least_cost = _best_position(line, workspace, job)
    for later in range(count, best_position, -1):
        trial[later] = trial[later - 1]
    trial[best_position] = job
    workspace.progress[0].count = count + 1
    return least_cost


@kernel
def _best_position_for_makespan(line: FlowLine, workspace: FlowLineWorkspace, job: int) -> tuple[int, float]:
    """Returns a job's best position and the cost there, in the time of three passes (Taillard, 1990)."""
    count = workspace.progress[0].count
    width = line.machine_count
    tails = workspace.tails
    for machine in range(width):
        tails[count * width + machine] = 0
    for position in range(count - 1, -1, -1):
        work_row = workspace.trial[position] * width
        tail = 0
        for machine in range(width - 1, -1, -1):
            tail = max(tail, tails[(position + 1) * width + machine]) + line.work[work_row + machine]
            tails[position * width + machine] = tail

    best_position = 0
    least_makespan = 2**62
    least_load = 0
    for position in range(count + 1):
        end = 0
        makespan = 0
        load = 0
        for machine in range(width):
            end = max(end, workspace.heads[position * width + machine]) + line.work[job * width + machine]
            longest_path = end + tails[position * width + machine]
            makespan = max(makespan, longest_path)
            load += longest_path
        # A tie goes to the position that leaves the other machines most slack.
        if makespan < least_makespan or (makespan == least_makespan and load < least_load):
            best_position = position
            least_makespan = makespan
            least_load = load
    workspace.progress[0].ticks += 10 + (count + 1) * (0.3 * width + 1)
    return best_position, line.makespan_weight * least_makespan


@kernel
def _best_position(line: FlowLine, workspace: FlowLineWorkspace, job: int) -> tuple[int, float]:
    """Returns a job's best position and the cost there, for any objective.

    It gives up a position once the jobs so far cost too much, with the rest as they were without the job.
    """
    count = workspace.progress[0].count
    width = line.machine_count
    costs = workspace.costs
    row = workspace.scratch_row
    old_makespan_cost = line.makespan_weight * workspace.heads[(count + 1) * width - 1]
    highest = min(count, workspace.last_positions[job] + _REACH)
    lowest = max(0, workspace.last_positions[job] - _REACH)
    best_position = 0
    least_cost = math.inf
    passes = 0
    for position in range(highest, lowest - 1, -1):
        end = _run_job(line, job, workspace.heads, position * width, row, 0)
        cost = costs[position] + _job_cost(line, job, end)
        later = position
        while later < count and cost + costs[count] - costs[later] + old_makespan_cost < least_cost:
            end = _run_job(line, workspace.trial[later], row, 0, row, 0)
            cost += _job_cost(line, workspace.trial[later], end)
            later += 1
        passes += 2 + later - position
        total_cost = cost + line.makespan_weight * end
        if later == count and total_cost < least_cost:
            best_position = position
            least_cost = total_cost
    workspace.progress[0].ticks += 10 + passes * (0.1 * width + 0.5)
    return best_position, least_cost


@kernel
def _run_job(
    line: FlowLine, job: int, source: Numbers, source_row: int, target: Numbers, target_row: int
) -> int:
    """Runs a job through the line, and returns its end.

    It reads when each machine is free from a row of `source`, and writes the new times to a row of `target`.
    """
    end: int = line.jobs[job].release
    for machine in range(line.machine_count):
        end = max(end, source[source_row + machine]) + line.work[job * line.machine_count + machine]
        target[target_row + machine] = end
    return end


@kernel
def _job_cost(line: FlowLine, job: int, end: int) -> float:
    terms = line.jobs[job]
    return float(terms.flow_weight * end + terms.tardiness_weight * max(0, end - terms.due))
