"""The genomes of the library's algorithms, and their operators (section 5.3 of the APEX paper).

A genome is a row of whole numbers: a sequence of jobs, then one number for each mode, route and way that is
to be chosen. Each function takes a whole batch of rows.
"""

import numpy as np
from numpy.random import Generator

from core.compilation.tables import numbers
from core.dispatch.options import options_of
from core.kernels.evolution import entry_points
from core.kernels.evolution.workspace import OffspringWorkspace
from core.kernels.layout import Numbers
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import PreparedProblem


class Encoding:
    """A job's k-th entry stands for its k-th operation. On a flow line it has one, which stands for all."""

    def __init__(self, bench: PreparedProblem) -> None:
        model, movable = bench.model, np.sort(bench.movable())
        blank = bench.guided.replace_order(np.concatenate([numbers(bench.leading), movable]))
        self._model, self._nursery = model, OffspringWorkspace.of(model, blank, len(bench.leading), 0)
        self._is_permutation = bool(self._nursery.is_flow_line)
        child = self._nursery.child
        child.fills_gaps[0] = model.may_fill_gaps and not self._is_permutation

        jobs = np.unique(model.operations["job"][movable], return_inverse=True)[1]
        self._operations, self._jobs = movable[np.argsort(jobs, kind="stable")], np.sort(jobs)
        # NumPy sorts short integers stably in linear time.
        self._short = np.min_scalar_type(len(model.jobs))
        self._sequence = np.unique(jobs) if self._is_permutation else self._jobs

        free = movable[bench.opening.details["walled"][movable] == 0]
        child.modes[free] = firsts = model.operations["first_mode"][free]
        counts = model.operations["last_mode"][free] - firsts
        choices = {
            len(child.order) + index: range(first, first + count)
            for index, first, count in np.column_stack([free, firsts, counts])[counts > 1].tolist()
        }
        for option in options_of(bench):
            choices[option.gene] = range(min(it for it in option.values if it >= 0), max(option.values) + 1)
        self._genes, self._firsts = numbers(choices), numbers(it.start for it in choices.values())
        self._counts = numbers(map(len, choices.values()))
        self._length, self.width = len(self._sequence), len(self._sequence) + len(choices)

    def solution(self, row: Numbers) -> Solution:
        """The next call overwrites it."""
        child, sequence = self._nursery.child, row[: self._length].astype(self._short)
        order = child.order[self._nursery.leading :]
        if self._is_permutation:
            ranks = np.argsort(sequence).astype(self._short)
            order[:] = self._operations[np.argsort(ranks[self._jobs], kind="stable")]
        else:
            order[np.argsort(sequence, kind="stable")] = self._operations
        child.genes[self._genes] = self._firsts + row[self._length :]
        entry_points.mend(self._model, self._nursery)  # For predecessors in other jobs.
        return child

    def sample(self, count: int, random: Generator) -> Numbers:
        sequences = random.permuted(np.tile(self._sequence, (count, 1)), axis=1)
        return np.hstack([sequences, random.integers(self._counts, size=(count, len(self._counts)))])

    def cross(self, mothers: Numbers, fathers: Numbers, random: Generator) -> Numbers:
        """Two batches of offspring. Some jobs keep one parent's places; the rest follow in the other's order.

        Those jobs are a random subset (POX), or in a permutation those between two cuts (linear order).
        """
        (count, _), length = mothers.shape, self._length
        rows, children = np.arange(count)[:, None], np.stack([mothers, fathers])
        kept = random.random((count, self._sequence.max(initial=0) + 1)) < 0.5
        cuts = np.sort(random.integers(max(1, length), size=(count, 2)))
        for child, own, other in zip(children, (mothers, fathers), (fathers, mothers), strict=True):
            own, other = own[:, :length], other[:, :length]
            if self._is_permutation:
                kept[rows, own] = (cuts[:, :1] <= np.arange(length)) & (np.arange(length) <= cuts[:, 1:])
            child[:, :length][~kept[rows, own]] = other[~kept[rows, other]]
        swapped = random.random((count, len(self._counts))) < 0.5
        children[:, :, length:] = np.where(swapped, children[::-1, :, length:], children[:, :, length:])
        return children

    def mutate(self, batch: Numbers, random: Generator) -> Numbers:
        """Swaps two places of each sequence, and changes one choice."""
        batch, rows, length = batch.copy(), np.arange(len(batch)), self._length
        if length > 1:
            one = random.integers(length, size=len(rows))
            other = (one + random.integers(1, length, size=len(rows))) % length
            batch[rows, one], batch[rows, other] = batch[rows, other], batch[rows, one]
        if len(self._counts):
            choice = random.integers(len(self._counts), size=len(rows))
            counts, places = self._counts[choice], length + choice
            batch[rows, places] = (batch[rows, places] + random.integers(1, counts)) % counts
        return batch
