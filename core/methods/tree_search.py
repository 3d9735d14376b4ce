"""Searches a tree of decision prefixes by Monte Carlo tree search.

This is the method that the APEX paper calls XT (section 4.1), with the settings of its appendix A.4. It
selects nodes by UCT (Kocsis and Szepesvári, 2006). The branches, rollouts and rewards are our own.

A dispatch is cut into as many parts as the tree is deep, and a node fixes the decisions of the parts so far.
A node's first branch follows the dispatch policy through the next part. The others depart ever further from
the policy, by adding noise to its scores.
"""

import math
from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

import numpy as np

from core.dispatch.policy import Dispatcher, DispatchPolicy, Noise
from core.dispatch.steering import PARTS
from core.kernels.dispatching.signals import BENDS
from core.methods.bandit import portable_log
from core.methods.evaluator import Evaluator
from core.model.pareto import Vector

BRANCHING = 4
DEPTH = PARTS
EXPLORATION = 1.4
#: A rollout is rewarded for its rank among at most this many scores.
_MAX_RANKED = 1_000


class Branch(NamedTuple):
    """How one part of a dispatch departs from the policy. The default follows the policy."""

    noise: Noise = (0, 0.0)
    #: The picks that replace the policy's, each as the index of an option and the index of its value.
    picks: tuple[tuple[int, int], ...] = ()


@dataclass(slots=True)
class Node:
    """A prefix of decisions, which consists of the branches on the path from the root."""

    branch: Branch
    children: list["Node"] = field(default_factory=list)
    visits: int = 0
    total_reward: float = 0.0
    #: Whether every leaf below it has been evaluated.
    is_exhausted: bool = False

    def most_promising(self) -> "Node":
        """Returns the child with the highest upper confidence bound, among those that are not exhausted."""
        log_visits = portable_log(self.visits)

        def upper_bound(child: Node) -> float:
            return child.total_reward / child.visits + EXPLORATION * math.sqrt(log_visits / child.visits)

        return max((child for child in self.children if not child.is_exhausted), key=upper_bound)


class TreeSearch:
    """One run of tree search around one dispatch policy. Each evaluation adds one node."""

    def __init__(
        self, evaluator: Evaluator, dispatcher: Dispatcher, policy: DispatchPolicy, seed: int
    ) -> None:
        self._evaluator = evaluator
        self._dispatcher = dispatcher
        self._policy = policy
        self._random = Random(f"tree {seed}")
        self.root = Node(Branch())
        #: The scalarised scores of earlier rollouts, sorted.
        self._scores: list[Vector] = []
        self._best_score: Vector = (math.inf,)
        self._best_branches = [Branch()] * DEPTH
        # Noise is measured against the median weight, since one weight may be tiny or overrule all others.
        weights = np.abs(policy.rules[:, :BENDS])
        self._noise_scale = float(np.median(weights[weights > 0])) if weights.any() else 1.0

    def run(self) -> None:
        """Searches until the budget is spent, and begins a new tree whenever one is exhausted."""
        while self._evaluator.has_budget():
            if self.root.is_exhausted:
                self.root = Node(Branch())
            path = self._select_and_expand()
            reward = self._roll_out([node.branch for node in path[1:]])
            _back_up(path, reward)

    def _select_and_expand(self) -> list[Node]:
        """Descends to a node that lacks a child, and adds one. Returns the path from the root to that."""
        path = [self.root]
        while len(path[-1].children) == BRANCHING:
            path.append(path[-1].most_promising())
        siblings = path[-1].children
        strength = (len(siblings) - self._random.random() / 2) / max(1, BRANCHING - 1)
        branch = self._departure(len(path) - 1, strength) if siblings else Branch()
        child = Node(branch)
        siblings.append(child)
        return [*path, child]

    def _departure(self, part: int, strength: float) -> Branch:
        """Draws a branch that adds noise to the scores of one part, and sometimes changes picks.

        The noise is slight at a strength of 0, and overrules the policy at 1.
        """
        random = self._random
        square = strength * strength
        noise_size = self._noise_scale * (0.02 + 6 * square * square * square)
        noise = (random.getrandbits(62), noise_size)

        # The options are dealt out among the parts. A part that gets none may change any.
        options = self._dispatcher.options
        changeable = range(part, len(options), DEPTH) or range(len(options))
        picks = []
        while changeable and random.random() < 0.5:
            option = random.choice(changeable)
            picks.append((option, random.randrange(len(options[option].values))))
        return Branch(noise, tuple(picks))

    def _roll_out(self, prefix: list[Branch]) -> float:
        """Completes the prefix and evaluates its plan. Returns the reward.

        The remaining parts follow the best rollout so far, except for one new departure. The very first
        rollout has no departure, so it evaluates the policy itself.
        """
        branches = prefix + self._best_branches[len(prefix) :]
        if len(prefix) < DEPTH and self._scores:
            part = self._random.randrange(len(prefix), DEPTH)
            branches[part] = self._departure(part, self._random.random())

        policy = self._policy
        changes = [pick for branch in branches for pick in branch.picks]
        if changes:
            policy = policy._replace(picks=policy.picks.copy())
            for option, pick in changes:
                policy.picks[option] = pick

        candidate = self._dispatcher.run(policy, [branch.noise for branch in branches])
        score = self._evaluator.scalarise(self._evaluator.record(candidate))
        if score <= self._best_score:
            self._best_score = score
            self._best_branches = branches
        return self._rank_reward(score)

    def _rank_reward(self, score: Vector) -> float:
        """Adds the score to the others. Returns the share of them that it beats, with a tie counting half.

        A rank suits scores of any scale, and lexicographic ones too.
        """
        scores = self._scores
        if len(scores) == _MAX_RANKED:
            del scores[::2]
        insort(scores, score)
        return 1 - (bisect_left(scores, score) + bisect_right(scores, score)) / (2 * len(scores))


def _back_up(path: list[Node], reward: float) -> None:
    """Adds a rollout's reward to each node on its path, and marks the nodes that are now exhausted."""
    path[-1].is_exhausted = len(path) > DEPTH
    for node in reversed(path):
        node.visits += 1
        node.total_reward += reward
        if len(node.children) == BRANCHING:
            node.is_exhausted = all(child.is_exhausted for child in node.children)
