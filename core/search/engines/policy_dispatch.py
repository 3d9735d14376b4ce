"""The engine that searches for dispatch policies. It finds good plans at once where plans are large."""

from collections.abc import Iterator

from core.dispatch.policy_search import PolicySearch
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.pace import Pace

#: What a policy costs to try: in evaluations, and in ticks beside them.
_EVALUATIONS, _OVERHEAD = 8, 10_000
_FIRST_POLICIES = 3


class PolicyDispatchEngine:
    prior = 1 / 32

    def __init__(self, bench: PreparedProblem) -> None:
        self._bench = bench
        self._searches: list[PolicySearch] = []

    def turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        grain, found = _EVALUATIONS * pace.price + _OVERHEAD, []
        self._searches = self._searches or pace.together(
            lambda seed, strand: PolicySearch(self._bench, seed, strand=strand, strands=pace.width),
            pace.seeds(0),
            range(pace.width),
        )
        for this in pace.rounds(max(_FIRST_POLICIES * grain, pace.ticks // 100), grain=grain):
            found += pace.together(_try, self._searches, [this.ticks // grain] * pace.width)
        score, solution = min(found, key=lambda it: it[0], default=([], None))
        if solution and score < best.score:
            yield solution


def _try(search: PolicySearch, count: int) -> tuple[list[float], Solution | None]:
    least, solution = [float("inf")], None
    for _ in range(count):
        if (candidate := search.step()).score < least:
            least, solution = candidate.score, candidate.solution.copy()
    return least, solution
