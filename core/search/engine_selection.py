"""Shares the work among engines by what each has lately gained, and keeps the best plan of all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.engines.engine import LEAST_TICKS, Engine
from core.search.pace import Pace

_LEAST_TRUST = 1 / 16
#: A drought begins when the search has lasted this many times as long as it took to make its last gain.
_DROUGHT = 8


@dataclass
class _Account:
    engine: Engine
    #: The engine for which this is least has the next turn.
    due: float = 0.0
    #: The highest level on which its last turn gained, and how much for each tick.
    level: int = 0
    rate: float = 0.0
    #: It halves when the decoder finds an offer worse than the best, as where a sketch leaves out much.
    trust: float = 1.0


class EngineSelector:
    """Of one set of objectives. `observe` is shown each plan that an engine offers."""

    def __init__(
        self,
        bench: PreparedProblem,
        best: Candidate,
        engines: Sequence[Engine],
        observe: Callable[[Candidate], None] = lambda candidate: None,
    ) -> None:
        self.bench, self.best, self._observe = bench, best, observe
        self._accounts = [_Account(engine) for engine in engines]
        self._gained_at = 0

    @property
    def is_over(self) -> bool:
        return not self._accounts or not any(self.best.score)

    def take_turn(self, pace: Pace) -> None:
        account, before, ticks = min(self._accounts, key=lambda it: it.due), self.best.score, pace.ticks
        offers = list(account.engine.turn(self.best, pace))
        if not (ticks := pace.ticks - ticks):
            self._accounts.remove(account)
            return
        for candidate in map(self.bench.evaluated, offers):
            account.trust = max(_LEAST_TRUST, account.trust / 2) if candidate.score > self.best.score else 1.0
            self.consider(candidate)
            self._observe(candidate)
        gains = (was - now for was, now in zip(before, self.best.score, strict=True))
        account.level, gain = next(((level, it) for level, it in enumerate(gains) if it), (0, 0.0))
        account.rate = gain / ticks
        self._gained_at = pace.ticks if gain else self._gained_at
        # After a long time without any gain, all engines are given more and more alike.
        drought = 1 - _DROUGHT * max(self._gained_at, LEAST_TICKS) / pace.ticks
        account.due += ticks / max(account.engine.prior * account.trust, self._standing(account), drought / 4)

    def consider(self, candidate: Candidate) -> None:
        """An equal plan is taken too, which lets the engines cross level ground."""
        if candidate.score <= self.best.score:
            self.best = candidate

    def _standing(self, account: _Account) -> float:
        """Its rate of gain as a share of the best."""
        if not account.rate:
            return 0.0
        leader = max((it for it in self._accounts if it.rate), key=lambda it: (-it.level, it.rate))
        return account.rate / leader.rate if account.level == leader.level else 0.0
