"""Hands each message of a batch to its site, and counts what became of them."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from core.limits import MAX_SITES
from twin_state.commands.site import Site
from twin_state.messages.intake import Arrival


@dataclass
class IngestReceipt:
    """What became of a batch of messages."""

    #: The number of messages of each event type and outcome.
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    #: Each rejected message's index in the batch, with the reason.
    rejected: list[tuple[int, str]] = field(default_factory=list)

    def total(self, outcome: str) -> int:
        return sum(count for (_, counted_outcome), count in self.counts.items() if counted_outcome == outcome)

    def include(self, other: "IngestReceipt", indices: Sequence[int]) -> None:
        """Adds the receipt for a part of the batch, namely the messages at `indices`."""
        self.counts += other.counts
        newly_rejected = [(indices[index], reason) for index, reason in other.rejected]
        self.rejected = sorted(self.rejected + newly_rejected)


def ingest(
    arrivals: Sequence[Arrival],
    site_named: Callable[[str], Site | None],
    now: float,
    are_vetted: bool = False,
) -> IngestReceipt:
    """Folds the messages into their sites, whose clocks it first sets to `now`.

    `site_named` returns None for a new site that there is no room for. Messages `are_vetted` if the
    extensions that their plants name have been looked for already.
    """
    receipt = IngestReceipt()
    outcomes = []
    sites: dict[str, Site | None] = {}
    for index, arrival in enumerate(arrivals):
        if arrival.site not in sites:
            sites[arrival.site] = site_named(arrival.site)
            if site := sites[arrival.site]:
                site.tick(now)
        if site := sites[arrival.site]:
            outcome, reason = site.receive(arrival, are_vetted)
        else:
            outcome = "rejected"
            reason = f"site: is new, and one service holds at most {MAX_SITES:,} sites"
        event_type = arrival.event.type if arrival.event else "unknown"
        outcomes.append((event_type, outcome))
        if reason:
            receipt.rejected.append((index, reason))
    receipt.counts.update(outcomes)
    return receipt
