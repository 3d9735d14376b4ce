"""Dispatch policies, and the dispatcher that builds a plan by one.

This is the greedy construction that the APEX paper calls XG (Grumbach and Görlitz, 2026, section 4.1). The
signals and the layout of a rule are our own; `core.kernels.dispatching.signals` defines them.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from core.compilation.tables import int_array
from core.dispatch.options import options_of, with_free_mode
from core.dispatch.steering import PARTS, stages_of, steering_of
from core.kernels import entry_points
from core.kernels.dispatching import signals
from core.kernels.dispatching.greedy import GreedyWorkspace
from core.kernels.dispatching.signals import MODE_SIGNALS, RULE_SETTINGS, RULE_WIDTH, SIGNALS
from core.kernels.layout import NONE, Numbers
from core.retiming.prepared_problem import Candidate, PreparedProblem, decide

#: A rule is a row of numbers, its parameters. This maps the name of each parameter to its column.
PARAMETERS: Mapping[str, int] = {
    **{name: column for column, name in enumerate(SIGNALS)},
    **{f"bends.{name}": column for column, name in enumerate(SIGNALS, signals.BENDS)},
    **{f"mode_weights.{name}": column for column, name in enumerate(MODE_SIGNALS, signals.MODE_WEIGHTS)},
    **{name: column for column, name in enumerate(RULE_SETTINGS, signals.PATIENCE)},
}

#: The seed and the size of the random noise that is added to the scores in one part of a dispatch.
Noise = tuple[int, float]
NO_NOISE: Sequence[Noise] = ((0, 0.0),) * PARTS


def rule_row(parameters: Mapping[str, float]) -> Numbers:
    """Builds a rule from names in `PARAMETERS`. By default, a rule takes the mode that finishes first."""
    row = np.zeros(RULE_WIDTH)
    for name, value in {"mode_weights.finish": 1.0, **parameters}.items():
        row[PARAMETERS[name]] = value
    return row


class DispatchPolicy(NamedTuple):
    """A dispatch policy in the numbering of one prepared problem.

    Policies share their arrays, so an array is never changed once a policy holds it.
    """

    #: A row for each stage, and a last row for the stages that only another plant has.
    rules: Numbers
    #: For each of the dispatcher's options, the index of the value that the policy takes.
    picks: Numbers
    #: The seed of the signal `chance`.
    seed: int = 0


class Dispatcher:
    """Builds and evaluates the plan of a policy. It reuses one workspace, so each thread needs its own."""

    def __init__(self, prepared: PreparedProblem) -> None:
        self.prepared = prepared
        self.options = options_of(prepared)
        self.stages = stages_of(prepared.model)
        self.steering = steering_of(prepared.model, prepared.outlook(), self.stages)
        self._workspace = GreedyWorkspace.of(prepared.model, policy=self.steering)
        self._noise = NO_NOISE

        # Every run starts from this solution, which leaves the modes to the dispatcher.
        movable = prepared.movable()
        self._blank = prepared.baseline_solution.replace_order(
            np.concatenate([int_array(prepared.leading), movable])
        )
        self._blank.modes[with_free_mode(prepared, movable)] = NONE
        self._candidate = Candidate(self._blank.copy(), prepared.opening.copy())

        # The values of all options lie in one array, so that a run applies its picks in one step.
        self._option_genes = int_array(option.gene for option in self.options)
        self._option_values = int_array(value for option in self.options for value in option.values)
        value_counts = int_array(len(option.values) for option in self.options)
        self._first_values = np.cumsum(value_counts) - value_counts

    def uniform_policy(self, parameters: Mapping[str, float]) -> DispatchPolicy:
        """Returns the policy that has this one rule for every stage, and the default of every option."""
        stage_count = len(self.steering.rules) // RULE_WIDTH
        rules = np.tile(rule_row(parameters), (stage_count + 1, 1))
        return DispatchPolicy(rules, np.zeros(len(self.options), np.int64))

    def run(self, policy: DispatchPolicy, noise: Sequence[Noise] = NO_NOISE) -> Candidate:
        """Dispatches by the policy. Returns the evaluated candidate, which the next run overwrites."""
        steering = self.steering
        steering.rules[:] = policy.rules[:-1].ravel()
        steering.dispatch_state["seed"] = policy.seed
        if noise is not self._noise:
            steering.noise[:] = list(noise)
            self._noise = noise

        candidate = self._candidate
        genes = candidate.solution.genes
        genes[:] = self._blank.genes
        if self.options:
            genes[self._option_genes] = self._option_values[self._first_values + policy.picks]

        model = self.prepared.model
        decide(model, candidate, self._workspace, len(self.prepared.leading))
        entry_points.evaluate(model, *candidate, 0)
        return candidate
