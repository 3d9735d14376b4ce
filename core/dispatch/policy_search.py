"""XH: evolves dispatch policies, each judged by the plan that it gives (section 4.1 of the APEX paper)."""

from random import Random

import numpy as np

from core.dispatch.policy import GENES, Dispatcher, DispatchPolicy
from core.dispatch.policy_document import MOST_WEIGHT
from core.dispatch.population import SIZE, Judge, Population, score_of
from core.dispatch.rules import known_policies, live_genes
from core.kernels.dispatching.signals import BENDS, CHANCE, FOR_MODES, FUSSINESS, IDLE, PATIENCE, RULE_WIDTH
from core.kernels.layout import HARD_LEVELS, Numbers
from core.model.pareto import Archive, Vector
from core.retiming.prepared_problem import Candidate, PreparedProblem

_MUTATION = 0.75
_ARCHIVED = 32


class PolicySearch:
    """Each step evaluates one policy. The steps depend only on the workbench and the arguments."""

    def __init__(
        self,
        bench: PreparedProblem,
        seed: int,
        start: DispatchPolicy | None = None,
        *,
        pareto: bool = False,
        dispatcher: Dispatcher | None = None,
        strand: int = 0,
        strands: int = 1,
    ) -> None:
        """Several `strands` share out the known policies."""
        self.dispatcher = dispatcher or Dispatcher(bench)
        self._random, self._judge = Random(f"policies {seed}"), Judge(bench, pareto)
        self._population = Population[DispatchPolicy](self._judge)
        self._archive = Archive[DispatchPolicy](HARD_LEVELS, _ARCHIVED)
        known = [*([start] if start else []), *known_policies(self.dispatcher)][:SIZE]
        self._founders = known[strand % len(known) :: strands]
        live = [GENES[name] for name in live_genes(self.dispatcher)]
        self._genes = [it for it in live if not BENDS <= it < FOR_MODES]
        self._stages = np.unique(self.dispatcher.steering.traits["rule"] // RULE_WIDTH).tolist() or [0]
        #: The policy of the last step; and that with the lexicographically best score so far, and its score.
        self.policy = self.best = self._founders[0]
        self.best_score: Vector | None = None

    def step(self) -> Candidate:
        """The candidate is the dispatcher's workspace: copy what is to outlast the next step."""
        policy = self.policy = self._founders.pop(0) if self._founders else self._offspring()
        candidate = self.dispatcher.run(policy)
        score = score_of(candidate)
        self._population.add(score, policy)
        if self._judge.trades:
            self._archive.add(self._judge.vector(score), policy)
        if self.best_score is None or score < self.best_score:
            self.best, self.best_score = policy, score
        return candidate

    def _offspring(self) -> DispatchPolicy:
        random, members = self._random, self._population.members
        place = self._population.tournament(random)
        parent = members[place]
        if self._archive and random.random() < 0.5:
            parent = random.choice(list(self._archive))[1]
        if random.random() < _MUTATION or len(members) < 2:
            return self._mutated(parent)
        return self._crossed(parent, members[self._population.tournament(random, without=place)])

    def _crossed(self, parent: DispatchPolicy, other: DispatchPolicy) -> DispatchPolicy:
        """Its rules are a blend of theirs, or each stage or number of a rule is from one; so is each pick."""
        draw, (stages, width) = self._random.random(), parent.rules.shape
        if draw < 0.4:
            rules = parent.rules + (other.rules - parent.rules) * (0.1 + 2 * draw)
            rules = np.clip(
                rules, np.minimum(parent.rules, other.rules), np.maximum(parent.rules, other.rules)
            )
        elif draw < 0.7 and len(self._stages) > 1:
            rules = np.where(self._coins(stages)[:, None], parent.rules, other.rules)
        else:
            rules = np.where(self._coins(width), parent.rules, other.rules)
        picks = parent.picks
        if len(picks):
            picks = np.where(self._coins(len(picks)), picks, other.picks)
        return DispatchPolicy(rules, picks, parent.seed)

    def _coins(self, count: int) -> Numbers:
        return np.frombuffer(self._random.randbytes(count), np.uint8) < 128

    def _mutated(self, parent: DispatchPolicy) -> DispatchPolicy:
        random, options = self._random, self.dispatcher.options
        if options and random.random() < 0.4:
            picks = parent.picks.copy()
            for _ in range(1 + int(random.random() * random.random() * max(2, len(options) / 8))):
                place = random.randrange(len(options))
                count = len(options[place].values)
                picks[place] = (parent.picks[place] + random.randrange(1, count)) % count
            return parent._replace(picks=picks)
        rules, seed = parent.rules.copy(), parent.seed
        is_local = len(self._stages) > 1 and random.random() < 0.5
        stage = random.choice(self._stages)
        rows = rules[stage : stage + 1] if is_local else rules
        for _ in range(1 + random.randrange(4 if is_local else 3)):
            gene = random.choice(self._genes)
            seed = random.getrandbits(31) if gene == CHANCE and not is_local else seed
            self._change(rows, gene, 2.0 if is_local else 1.0)
        return DispatchPolicy(rules, parent.picks, seed)

    def _change(self, rows: Numbers, gene: int, size: float) -> None:
        random = self._random.random
        draw, step = random(), size * (random() - random()) * (0.3 + 2 * random() * random())
        if gene == FUSSINESS:
            rows[:, gene] = draw
        elif gene == PATIENCE:
            rows[:, gene] = max(0.0, 1.2 * draw - 0.2)
            rows[:, IDLE] = np.maximum(rows[:, IDLE], 1 + 4 * random())
        elif draw < 0.15 and gene < BENDS and rows[0, gene]:
            rows[:, BENDS + gene] = max(0.0, 4 * step)
        else:
            factor = 1 + abs(step) if step > 0 else 1 / (1 + abs(step))
            changed = rows[:, gene] * factor if draw < 0.4 and rows[0, gene] else rows[:, gene] + step
            rows[:, gene] = np.maximum(-MOST_WEIGHT, np.minimum(changed, MOST_WEIGHT))
