"""The genomes of pymoo's algorithms, and their operators (section 5.3 of the APEX paper).

A genome is a row of integers. It begins with a sequence of jobs, and goes on with one number for each mode,
route and activity mode that is to be chosen. The operators work on a whole batch of rows at once.
"""

import numpy as np
from numpy.random import Generator

from core.compilation.tables import int_array
from core.dispatch.options import options_of, with_free_mode
from core.kernels.evolution import entry_points
from core.kernels.evolution.workspace import OffspringWorkspace
from core.kernels.layout import Numbers
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import PreparedProblem


class Encoding:
    """Samples, crosses, mutates and decodes the genomes of one problem.

    The k-th occurrence of a job in the sequence stands for its k-th operation. On a flow line the sequence
    is a permutation of the jobs, in which a job stands for all its operations.
    """

    def __init__(self, prepared: PreparedProblem) -> None:
        model = prepared.model
        movable = np.sort(prepared.movable())
        blank = prepared.baseline_solution.replace_order(
            np.concatenate([int_array(prepared.leading), movable])
        )
        self._model = model
        self._workspace = OffspringWorkspace.of(model, blank, len(prepared.leading), seed=0)
        self._is_permutation = bool(self._workspace.is_flow_line)
        child = self._workspace.child
        child.fills_gaps[0] = model.may_fill_gaps and not self._is_permutation
        free = with_free_mode(prepared, movable)
        child.modes[free] = model.operations["first_mode"][free]

        # The jobs that have movable work are numbered from 0, and their operations are listed job by job.
        jobs = np.unique(model.operations["job"][movable], return_inverse=True)[1]
        self._operations = movable[np.argsort(jobs, kind="stable")]
        self._job_of_operation = np.sort(jobs)
        self._sorted_sequence = np.unique(jobs) if self._is_permutation else self._job_of_operation
        self._sequence_length = len(self._sorted_sequence)
        # NumPy sorts short integers stably in linear time.
        self._job_dtype = np.min_scalar_type(len(model.jobs))

        choices = _values_by_gene(prepared, free)
        self._choice_genes = int_array(choices)
        self._first_values = int_array(values.start for values in choices.values())
        self._value_counts = int_array(map(len, choices.values()))
        #: The length of a genome.
        self.width = self._sequence_length + len(choices)

    def decode(self, genome: Numbers) -> Solution:
        """Returns the genome's solution, which the next call overwrites."""
        child = self._workspace.child
        sequence = genome[: self._sequence_length].astype(self._job_dtype)
        order = child.order[self._workspace.first_movable :]
        if self._is_permutation:
            job_ranks = np.argsort(sequence).astype(self._job_dtype)
            order[:] = self._operations[np.argsort(job_ranks[self._job_of_operation], kind="stable")]
        else:
            order[np.argsort(sequence, kind="stable")] = self._operations
        child.genes[self._choice_genes] = self._first_values + genome[self._sequence_length :]
        # The sequence keeps the order within each job, but knows nothing of predecessors in other jobs.
        entry_points.repair_order(self._model, self._workspace)
        return child

    def sample(self, count: int, random: Generator) -> Numbers:
        """Returns a batch of uniformly random genomes."""
        sequences = random.permuted(np.tile(self._sorted_sequence, (count, 1)), axis=1)
        choices = random.integers(self._value_counts, size=(count, len(self._value_counts)))
        return np.hstack([sequences, choices])

    def cross(self, mothers: Numbers, fathers: Numbers, random: Generator) -> Numbers:
        """Returns two batches of offspring, the first based on the mothers and the second on the fathers.

        Some jobs keep their positions, and the rest fill the gaps in the order of the other parent. The jobs
        that are kept are a random subset (precedence-preserving crossover, POX). In a permutation they are
        those between two cuts (linear order crossover). The choices are crossed uniformly.
        """
        count = len(mothers)
        length = self._sequence_length
        rows = np.arange(count)[:, None]
        children = np.stack([mothers, fathers])
        job_count = self._sorted_sequence.max(initial=0) + 1
        is_kept = random.random((count, job_count)) < 0.5
        cuts = np.sort(random.integers(max(1, length), size=(count, 2)))
        for batch, bases, donors in ((children[0], mothers, fathers), (children[1], fathers, mothers)):
            base_jobs = bases[:, :length]
            donor_jobs = donors[:, :length]
            if self._is_permutation:
                positions = np.arange(length)
                is_kept[rows, base_jobs] = (cuts[:, :1] <= positions) & (positions <= cuts[:, 1:])
            batch[:, :length][~is_kept[rows, base_jobs]] = donor_jobs[~is_kept[rows, donor_jobs]]
        is_swapped = random.random((count, len(self._value_counts))) < 0.5
        choices = children[:, :, length:]
        choices[:] = np.where(is_swapped, choices[::-1], choices)
        return children

    def mutate(self, batch: Numbers, random: Generator) -> Numbers:
        """Returns a copy in which each genome has two positions swapped and one choice changed."""
        batch = batch.copy()
        rows = np.arange(len(batch))
        length = self._sequence_length
        if length > 1:
            first = random.integers(length, size=len(rows))
            second = (first + random.integers(1, length, size=len(rows))) % length
            batch[rows, first], batch[rows, second] = batch[rows, second], batch[rows, first]
        if len(self._value_counts):
            choices = random.integers(len(self._value_counts), size=len(rows))
            value_counts = self._value_counts[choices]
            columns = length + choices
            batch[rows, columns] = (batch[rows, columns] + random.integers(1, value_counts)) % value_counts
        return batch


def _values_by_gene(prepared: PreparedProblem, free: Numbers) -> dict[int, range]:
    """Maps each gene to be chosen to its values. `free` lists the operations whose mode may change."""
    first_modes = prepared.model.operations["first_mode"][free]
    last_modes = prepared.model.operations["last_mode"][free]
    flexible = np.column_stack([free, first_modes, last_modes])[last_modes - first_modes > 1]
    first_gene = len(prepared.baseline_solution.order)
    choices = {first_gene + index: range(first, last) for index, first, last in flexible.tolist()}
    for option in options_of(prepared):
        # A genome makes every choice itself, so it has no use for the value NONE.
        lowest = min(value for value in option.values if value >= 0)
        choices[option.gene] = range(lowest, max(option.values) + 1)
    return choices
