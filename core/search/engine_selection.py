"""Shares the work among the engines by what each has lately gained, and keeps the best plan of all.

The turns are dealt out by stride scheduling (Waldspurger and Weihl, 1995). The rules for the shares are our
own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.engines.engine import LEAST_TICKS, Engine
from core.search.pace import Pace

_LEAST_TRUST = 1 / 16
#: The search stagnates once it has lasted this many times as long as it took to make its last gain.
_STAGNATION_FACTOR = 8


@dataclass
class _Account:
    """What the selector knows of one engine."""

    engine: Engine
    #: The ticks of its turns, each divided by its share. The engine with the least has the next turn.
    virtual_time: float = 0.0
    #: The highest level on which its last turn gained, and how much for each tick.
    gain_level: int = 0
    gain_rate: float = 0.0
    #: It halves when the decoder finds an offer worse than the best, as where a graph model leaves out much.
    trust: float = 1.0


class EngineSelector:
    """Gives turns to the engines for one set of objectives. `observe` is shown each plan that they offer."""

    def __init__(
        self,
        prepared: PreparedProblem,
        best: Candidate,
        engines: Sequence[Engine],
        observe: Callable[[Candidate], None] = lambda candidate: None,
    ) -> None:
        self.prepared = prepared
        self.best = best
        self._observe = observe
        self._accounts = [_Account(engine) for engine in engines]
        self._last_gain_ticks = 0

    @property
    def is_over(self) -> bool:
        """Says whether no engine is left, or there is nothing left to gain."""
        return not self._accounts or not any(self.best.score)

    def take_turn(self, pace: Pace) -> None:
        """Lets the engine that is next work, and scores its offers with the decoder."""
        account = min(self._accounts, key=lambda account: account.virtual_time)
        score_before = self.best.score
        ticks_before = pace.ticks
        offers = list(account.engine.take_turn(self.best, pace))
        ticks = pace.ticks - ticks_before
        if not ticks:
            self._accounts.remove(account)
            return

        for solution in offers:
            candidate = self.prepared.evaluated(solution)
            is_worse = candidate.score > self.best.score
            account.trust = max(_LEAST_TRUST, account.trust / 2) if is_worse else 1.0
            self.consider(candidate)
            self._observe(candidate)

        account.gain_level, gain = _highest_gain(score_before, self.best.score)
        account.gain_rate = gain / ticks
        if gain:
            self._last_gain_ticks = pace.ticks
        account.virtual_time += ticks / self._share(account, pace)

    def consider(self, candidate: Candidate) -> None:
        """Takes a candidate as the best unless it is worse. Taking equals lets the engines cross plateaus."""
        if candidate.score <= self.best.score:
            self.best = candidate

    def _share(self, account: _Account, pace: Pace) -> float:
        # After a long time without any gain, the shares become more and more alike.
        stagnation = 1 - _STAGNATION_FACTOR * max(self._last_gain_ticks, LEAST_TICKS) / pace.ticks
        return max(account.engine.base_share * account.trust, self._relative_gain(account), stagnation / 4)

    def _relative_gain(self, account: _Account) -> float:
        """Returns an engine's rate of gain as a share of the best one, or zero if it is on a lower level."""
        if not account.gain_rate:
            return 0.0
        gainers = (other for other in self._accounts if other.gain_rate)
        leader = max(gainers, key=lambda gainer: (-gainer.gain_level, gainer.gain_rate))
        return account.gain_rate / leader.gain_rate if account.gain_level == leader.gain_level else 0.0


def _highest_gain(score_before: list[float], score_after: list[float]) -> tuple[int, float]:
    """Returns the highest level on which two scores differ, and the gain there."""
    for level, (before, after) in enumerate(zip(score_before, score_after, strict=True)):
        if gain := before - after:
            return level, gain
    return 0, 0.0
