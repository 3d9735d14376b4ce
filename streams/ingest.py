"""A batch of messages into its sites."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from core.limits import MAX_SITES
from twin_state.commands.site import Site
from twin_state.messages.intake import Arrival


@dataclass
class IngestReceipt:
    #: How many there were of each event type and outcome.
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    #: (index, reason)
    rejected: list[tuple[int, str]] = field(default_factory=list)

    def total(self, outcome: str) -> int:
        return sum(count for (_, each), count in self.counts.items() if each == outcome)

    def include(self, other: "IngestReceipt", indices: Sequence[int]) -> None:
        """`other` is for the arrivals at these indices."""
        self.counts += other.counts
        self.rejected = sorted(self.rejected + [(indices[index], reason) for index, reason in other.rejected])


def ingest(
    arrivals: Sequence[Arrival],
    site_named: Callable[[str], Site | None],
    now: float,
    are_vetted: bool = False,
) -> IngestReceipt:
    """`site_named` gives None for a site that there is no room for."""
    receipt, outcomes = IngestReceipt(), []
    sites: dict[str, Site | None] = {}
    for index, arrival in enumerate(arrivals):
        if arrival.site not in sites:
            sites[arrival.site] = site_named(arrival.site)
            if site := sites[arrival.site]:
                site.tick(now)
        if site := sites[arrival.site]:
            outcome, reason = site.receive(arrival, are_vetted)
        else:
            outcome, reason = "rejected", f"site: is new, and one service holds at most {MAX_SITES:,} sites"
        outcomes.append((arrival.event.type if arrival.event else "unknown", outcome))
        if reason:
            receipt.rejected.append((index, reason))
    receipt.counts.update(outcomes)
    return receipt
