"""XG: dispatch policies, and the plan that the dispatcher builds by one."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from core.compilation.tables import numbers
from core.dispatch.options import options_of
from core.dispatch.steering import PARTS, stages_of, steering_of
from core.kernels import entry_points
from core.kernels.dispatching import signals
from core.kernels.dispatching.greedy import GreedyWorkspace
from core.kernels.dispatching.signals import HABITS, MODE_SIGNALS, RULE_WIDTH, SIGNALS
from core.kernels.layout import NONE, Numbers
from core.retiming.prepared_problem import Candidate, PreparedProblem, decide

#: The place in a rule of each of its numbers.
GENES: Mapping[str, int] = {
    **{name: place for place, name in enumerate(SIGNALS)},
    **{f"bends.{name}": signals.BENDS + place for place, name in enumerate(SIGNALS)},
    **{f"mode_weights.{name}": signals.FOR_MODES + place for place, name in enumerate(MODE_SIGNALS)},
    **{name: signals.PATIENCE + place for place, name in enumerate(HABITS)},
}

#: The seed and the size of the noise in one part of a dispatch.
Shake = tuple[int, float]
CALM: Sequence[Shake] = ((0, 0.0),) * PARTS


def row_of(genes: Mapping[str, float]) -> Numbers:
    """A rule from names in `GENES`. Unless they say otherwise, it takes the mode that finishes first."""
    row = np.zeros(RULE_WIDTH)
    for name, value in {"mode_weights.finish": 1.0, **genes}.items():
        row[GENES[name]] = value
    return row


class DispatchPolicy(NamedTuple):
    """In the terms of one workbench. Its arrays are shared between policies, and never changed."""

    #: A row for each stage, and a last one for the stages that only another plant has.
    rules: Numbers
    #: For each of the dispatcher's options, the place of the value that it takes.
    picks: Numbers
    #: Of the signal `chance`.
    seed: int = 0


class Dispatcher:
    """Builds and evaluates plans in one workspace, so each thread needs its own."""

    def __init__(self, bench: PreparedProblem) -> None:
        self.bench, self.options, self.stages = bench, options_of(bench), stages_of(bench.model)
        self.steering = steering_of(bench.model, bench.outlook(), self.stages)
        self._board = GreedyWorkspace.of(bench.model, steering=self.steering)
        movable = bench.movable()
        self._blank = bench.guided.replace_order(np.concatenate([numbers(bench.leading), movable]))
        self._blank.modes[movable[bench.opening.details["walled"][movable] == 0]] = NONE
        self._candidate = Candidate(self._blank.copy(), bench.opening.copy())
        self._genes = numbers(it.gene for it in self.options)
        self._values = numbers(value for it in self.options for value in it.values)
        counts = numbers(len(it.values) for it in self.options)
        self._firsts, self._shakes = np.cumsum(counts) - counts, CALM

    def policy(self, genes: Mapping[str, float]) -> DispatchPolicy:
        """With this one rule for every stage."""
        rules = np.tile(row_of(genes), (len(self.steering.rules) // RULE_WIDTH + 1, 1))
        return DispatchPolicy(rules, np.zeros(len(self.options), np.int64))

    def run(self, policy: DispatchPolicy, shakes: Sequence[Shake] = CALM) -> Candidate:
        """The evaluated candidate, which the next run overwrites."""
        steering, candidate, model = self.steering, self._candidate, self.bench.model
        steering.rules[:], steering.course["seed"] = policy.rules[:-1].ravel(), policy.seed
        if shakes is not self._shakes:
            steering.shakes[:], self._shakes = list(shakes), shakes
        candidate.solution.genes[:] = self._blank.genes
        if self.options:
            candidate.solution.genes[self._genes] = self._values[self._firsts + policy.picks]
        decide(model, candidate, self._board, len(self.bench.leading))
        entry_points.evaluate(model, *candidate, 0)
        return candidate
