"""How much search to do, and the record from which the same search can be run again."""

from dataclasses import dataclass

#: Names the plans that a problem, a seed and a count lead to. It changes whenever they do.
ENGINE_VERSION = 3

#: A counted search has this many strands on any machine, so that its plan depends on the count alone.
COUNTED_THREADS = 2


@dataclass(frozen=True)
class SearchBudget:
    """A search stops after `evaluations` if given, else after the round in which `time_limit` passes."""

    seed: int = 0
    time_limit: float = 1.0
    evaluations: int | None = None
    #: Threads that search side by side. A timed search has one for each core.
    strands: int | None = None
