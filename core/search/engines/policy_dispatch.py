"""The engine that searches for dispatch policies. It finds good plans at once where plans are large.

It evolves them as the method `xh` does (section 4.1 of the APEX paper), with `core.dispatch.policy_search`.
"""

from collections.abc import Iterator
from typing import NamedTuple

from core.dispatch.policy_search import PolicySearch
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.pace import Pace

#: Trying a policy takes so many evaluations, plus an overhead.
_EVALUATIONS_PER_POLICY = 8
_OVERHEAD_TICKS = 10_000
_LEAST_POLICIES_PER_TURN = 3


class _Outcome(NamedTuple):
    score: list[float]
    solution: Solution | None


_NO_OUTCOME = _Outcome([float("inf")], None)


class PolicyDispatchEngine:
    """Runs one policy search on each thread, and offers its plan if that beats the best."""

    base_share = 1 / 32

    def __init__(self, prepared: PreparedProblem) -> None:
        self._prepared = prepared
        self._searches: list[PolicySearch] = []

    def take_turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        if not self._searches:
            self._searches = self._new_searches(pace)
        policy_ticks = _EVALUATIONS_PER_POLICY * pace.ticks_per_evaluation + _OVERHEAD_TICKS
        ticks = max(_LEAST_POLICIES_PER_TURN * policy_ticks, pace.ticks // 100)
        outcomes = []
        for work_round in pace.rounds(ticks, step_ticks=policy_ticks):
            policy_count = work_round.ticks // policy_ticks
            outcomes += pace.in_parallel(_try_policies, self._searches, [policy_count] * pace.threads)
        leader = min(outcomes, key=lambda outcome: outcome.score, default=_NO_OUTCOME)
        if leader.solution and leader.score < best.score:
            yield leader.solution

    def _new_searches(self, pace: Pace) -> list[PolicySearch]:
        def new_search(seed: int, thread: int) -> PolicySearch:
            return PolicySearch(self._prepared, seed, thread=thread, threads=pace.threads)

        return pace.in_parallel(new_search, pace.seeds(0), range(pace.threads))


def _try_policies(search: PolicySearch, count: int) -> _Outcome:
    """Takes some steps of a search, and returns the best of their plans."""
    best = _NO_OUTCOME
    for _ in range(count):
        candidate = search.step()
        if candidate.score < best.score:
            best = _Outcome(candidate.score, candidate.solution.copy())
    return best
