"""XT: searches a tree of decision prefixes by Kocsis and Szepesvári's UCT (section 4.1 of the APEX paper).

A dispatch is cut into as many parts as the tree is deep, and a node fixes the decisions of the parts so far.
Its first branch follows the dispatch policy through the next part; the others depart ever further from it.
"""

import math
from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

import numpy as np

from core.dispatch.policy import Dispatcher, DispatchPolicy, Shake
from core.dispatch.steering import PARTS
from core.kernels.dispatching.signals import BENDS
from core.methods.bandit import logarithm
from core.methods.evaluator import Evaluator
from core.model.pareto import Vector

BRANCHING, DEPTH, EXPLORATION = 4, PARTS, 1.4
#: A rollout is rewarded for its rank among this many before it.
_COMPARED = 1_000


class Branch(NamedTuple):
    shake: Shake = (0, 0.0)
    #: (option, pick)
    picks: tuple[tuple[int, int], ...] = ()


@dataclass(slots=True)
class Node:
    branch: Branch
    children: list["Node"] = field(default_factory=list)
    visits: int = 0
    rewards: float = 0.0
    #: Whether every leaf below it has been evaluated.
    is_closed: bool = False

    def most_promising(self) -> "Node":
        doubt = logarithm(self.visits)
        return max(
            (it for it in self.children if not it.is_closed),
            key=lambda it: it.rewards / it.visits + EXPLORATION * math.sqrt(doubt / it.visits),
        )


class TreeSearch:
    def __init__(self, trials: Evaluator, dispatcher: Dispatcher, policy: DispatchPolicy, seed: int) -> None:
        self._trials, self._dispatcher, self._policy = trials, dispatcher, policy
        self._random, self.root = Random(f"tree {seed}"), Node(Branch())
        self._outcomes: list[Vector] = []
        # Noise is measured against a weight that is neither the smallest nor one that overrules the rest.
        weights = np.abs(policy.rules[:, :BENDS])
        self._scale = float(np.median(weights[weights > 0])) if weights.any() else 1.0
        self._best: tuple[Vector, list[Branch]] = (math.inf,), [Branch()] * DEPTH

    def run(self) -> None:
        while self._trials.has_room():
            if self.root.is_closed:
                self.root = Node(Branch())
            self._step()

    def _step(self) -> None:
        path = self._descend()
        reward = self._roll_out([node.branch for node in path[1:]])
        path[-1].is_closed = len(path) > DEPTH
        for node in reversed(path):
            node.visits, node.rewards = node.visits + 1, node.rewards + reward
            if len(node.children) == BRANCHING:
                node.is_closed = all(it.is_closed for it in node.children)

    def _descend(self) -> list[Node]:
        """From the root to a new node."""
        path = [self.root]
        while len(path[-1].children) == BRANCHING:
            path.append(path[-1].most_promising())
        children = path[-1].children
        boldness = (len(children) - self._random.random() / 2) / max(1, BRANCHING - 1)
        children.append(Node(self._departure(len(path) - 1, boldness) if children else Branch()))
        return [*path, children[-1]]

    def _departure(self, part: int, boldness: float) -> Branch:
        """Noise on the part's scores, from slight at 0 to overruling at 1; and at times other picks."""
        random, options = self._random, self._dispatcher.options
        square, picks = boldness * boldness, []
        shake = random.getrandbits(62), self._scale * (0.02 + 6 * square * square * square)
        own = range(part, len(options), DEPTH) or range(len(options))
        while own and random.random() < 0.5:
            option = random.choice(own)
            picks.append((option, random.randrange(len(options[option].values))))
        return Branch(shake, tuple(picks))

    def _roll_out(self, prefix: list[Branch]) -> float:
        """Goes on as the best rollout did, but for one new departure. The very first has none."""
        branches, policy = prefix + self._best[1][len(prefix) :], self._policy
        if len(prefix) < DEPTH and self._outcomes:
            part = self._random.randrange(len(prefix), DEPTH)
            branches[part] = self._departure(part, self._random.random())
        if changes := [pick for branch in branches for pick in branch.picks]:
            policy = policy._replace(picks=policy.picks.copy())
            for option, pick in changes:
                policy.picks[option] = pick
        candidate = self._dispatcher.run(policy, [branch.shake for branch in branches])
        outcome = self._trials.steering(self._trials.note(candidate))
        if outcome <= self._best[0]:
            self._best = outcome, branches
        return self._reward(outcome)

    def _reward(self, outcome: Vector) -> float:
        """The share of the outcomes that it beats, a tie counting half. That suits a score of any scale."""
        outcomes = self._outcomes
        if len(outcomes) == _COMPARED:
            del outcomes[::2]
        insort(outcomes, outcome)
        return 1 - (bisect_left(outcomes, outcome) + bisect_right(outcomes, outcome)) / (2 * len(outcomes))
