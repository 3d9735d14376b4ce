"""Evolves dispatch policies, and scores each by the plan that it builds.

This is the hyper-heuristic that the APEX paper calls XH (Grumbach and Görlitz, 2026, section 4.1), with the
settings of its appendix A.4. It is a steady-state genetic algorithm. The crossovers, the mutations and their
step sizes are our own.
"""

from random import Random

import numpy as np

from core.dispatch.policy import PARAMETERS, Dispatcher, DispatchPolicy
from core.dispatch.policy_document import MAX_WEIGHT
from core.dispatch.population import POPULATION_SIZE, Fitness, Population, score_of
from core.dispatch.starting_policies import known_policies, relevant_parameters
from core.kernels.dispatching.signals import (
    BENDS,
    CHANCE,
    FUSSINESS,
    IDLE,
    MODE_WEIGHTS,
    PATIENCE,
    RULE_WIDTH,
)
from core.kernels.layout import HARD_LEVELS, Numbers
from core.model.pareto import Archive, Vector
from core.retiming.prepared_problem import Candidate, PreparedProblem

#: The share of offspring that come from a mutation. The others come from a crossover.
_MUTATION_RATE = 0.75
#: The share of mutations that change picks rather than rules, if the problem has options.
_PICK_MUTATION_RATE = 0.4
_ARCHIVE_SIZE = 32


class PolicySearch:
    """A search that evaluates one policy at each step: first the known policies, and then offspring.

    The steps depend only on the prepared problem and the other arguments. Searches that run side by side
    share out the known policies, each by its own number among the threads.
    """

    def __init__(
        self,
        prepared: PreparedProblem,
        seed: int,
        start: DispatchPolicy | None = None,
        *,
        pareto: bool = False,
        dispatcher: Dispatcher | None = None,
        thread: int = 0,
        threads: int = 1,
    ) -> None:
        self.dispatcher = dispatcher or Dispatcher(prepared)
        self._random = Random(f"policies {seed}")
        self._fitness = Fitness(prepared, pareto)
        self._population = Population[DispatchPolicy](self._fitness)
        self._archive = Archive[DispatchPolicy](HARD_LEVELS, _ARCHIVE_SIZE)

        initial = list(known_policies(self.dispatcher))
        if start:
            initial.insert(0, start)
        initial = initial[:POPULATION_SIZE]
        self._untried = initial[thread % len(initial) :: threads]

        # A bend is mutated through the weight of its signal, so its own column is never drawn.
        columns = [PARAMETERS[name] for name in relevant_parameters(self.dispatcher)]
        self._mutable_columns = [column for column in columns if not BENDS <= column < MODE_WEIGHTS]
        stage_of_operation = self.dispatcher.steering.operation_states["rule"] // RULE_WIDTH
        self._stages = np.unique(stage_of_operation).tolist() or [0]

        #: The policy of the last step.
        self.last_policy = self._untried[0]
        #: The policy with the lexicographically best score so far.
        self.best_policy = self._untried[0]
        self.best_score: Vector | None = None

    def step(self) -> Candidate:
        """Evaluates the next policy. Returns its candidate, which the next step overwrites."""
        policy = self._untried.pop(0) if self._untried else self._offspring()
        self.last_policy = policy
        candidate = self.dispatcher.run(policy)
        score = score_of(candidate)
        self._population.add(score, policy)
        if self._fitness.is_pareto:
            self._archive.add(self._fitness.vector(score), policy)
        if self.best_score is None or score < self.best_score:
            self.best_policy = policy
            self.best_score = score
        return candidate

    def _offspring(self) -> DispatchPolicy:
        random = self._random
        members = self._population.members
        winner = self._population.tournament(random)
        parent = members[winner]
        if self._archive and random.random() < 0.5:
            _, parent = random.choice(list(self._archive))
        if random.random() < _MUTATION_RATE or len(members) < 2:
            if self.dispatcher.options and random.random() < _PICK_MUTATION_RATE:
                return self._mutate_picks(parent)
            return self._mutate_rules(parent)
        mate = members[self._population.tournament(random, without=winner)]
        return self._cross(parent, mate)

    def _cross(self, parent: DispatchPolicy, mate: DispatchPolicy) -> DispatchPolicy:
        """Blends the parents' rules, or takes each stage or each parameter from one of the two.

        Each pick comes from either parent.
        """
        draw = self._random.random()
        row_count, column_count = parent.rules.shape
        if draw < 0.4:
            share_of_mate = 0.1 + 2 * draw
            blend = parent.rules + (mate.rules - parent.rules) * share_of_mate
            # Rounding must not carry a value past both parents', and so perhaps out of its allowed range.
            rules = np.clip(blend, np.minimum(parent.rules, mate.rules), np.maximum(parent.rules, mate.rules))
        elif draw < 0.7 and len(self._stages) > 1:
            rules = np.where(self._coin_flips(row_count)[:, None], parent.rules, mate.rules)
        else:
            rules = np.where(self._coin_flips(column_count), parent.rules, mate.rules)
        picks = parent.picks
        if len(picks):
            picks = np.where(self._coin_flips(len(picks)), picks, mate.picks)
        return DispatchPolicy(rules, picks, parent.seed)

    def _coin_flips(self, count: int) -> Numbers:
        return np.frombuffer(self._random.randbytes(count), np.uint8) < 128

    def _mutate_picks(self, parent: DispatchPolicy) -> DispatchPolicy:
        """Gives a few options another value: mostly one, and up to about an eighth of them."""
        random = self._random
        options = self.dispatcher.options
        picks = parent.picks.copy()
        change_count = 1 + int(random.random() * random.random() * max(2, len(options) / 8))
        for _ in range(change_count):
            index = random.randrange(len(options))
            value_count = len(options[index].values)
            picks[index] = (parent.picks[index] + random.randrange(1, value_count)) % value_count
        return parent._replace(picks=picks)

    def _mutate_rules(self, parent: DispatchPolicy) -> DispatchPolicy:
        """Changes a few parameters in the rules of all stages, or by larger steps in the rule of one."""
        random = self._random
        rules = parent.rules.copy()
        seed = parent.seed
        is_one_stage = len(self._stages) > 1 and random.random() < 0.5
        stage = random.choice(self._stages)
        if is_one_stage:
            rows = rules[stage : stage + 1]
            max_changes = 4
            scale = 2.0
        else:
            rows = rules
            max_changes = 3
            scale = 1.0
        for _ in range(1 + random.randrange(max_changes)):
            column = random.choice(self._mutable_columns)
            if column == CHANCE and not is_one_stage:
                seed = random.getrandbits(31)
            self._mutate_parameter(rows, column, scale)
        return DispatchPolicy(rules, parent.picks, seed)

    def _mutate_parameter(self, rows: Numbers, column: int, scale: float) -> None:
        """Changes one column of the rows in place. A weight is bent, multiplied or shifted."""
        random = self._random.random
        draw = random()
        # The step is as often negative as positive, and mostly small.
        step = scale * (random() - random()) * (0.3 + 2 * random() * random())
        if column == FUSSINESS:
            rows[:, column] = draw
        elif column == PATIENCE:
            rows[:, column] = max(0.0, 1.2 * draw - 0.2)
            # A resource that may wait for work must also count the idle time against that work.
            rows[:, IDLE] = np.maximum(rows[:, IDLE], 1 + 4 * random())
        elif draw < 0.15 and column < BENDS and rows[0, column]:
            rows[:, BENDS + column] = max(0.0, 4 * step)
        else:
            if draw < 0.4 and rows[0, column]:
                factor = 1 + abs(step) if step > 0 else 1 / (1 + abs(step))
                weights = rows[:, column] * factor
            else:
                weights = rows[:, column] + step
            rows[:, column] = np.maximum(-MAX_WEIGHT, np.minimum(weights, MAX_WEIGHT))
