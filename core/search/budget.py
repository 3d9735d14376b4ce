"""Says how much to search. A budget with a count is also the record from which a search can be repeated."""

from dataclasses import dataclass

#: Names the plans that a problem, a seed and a count lead to. It changes whenever they do.
ENGINE_VERSION = 4

#: A counted search has this many threads on any machine, so that its plan depends on the count alone.
COUNTED_THREADS = 2


@dataclass(frozen=True)
class SearchBudget:
    """A search stops after `evaluations` if given, else after the round in which `time_limit` passes."""

    seed: int = 0
    #: In seconds.
    time_limit: float = 1.0
    evaluations: int | None = None
    #: The threads that search side by side. By default, a timed search has one for each core.
    threads: int | None = None
