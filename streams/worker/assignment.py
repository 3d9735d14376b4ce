"""Which partitions of the journal topic a worker has, and whether it can answer for each.

The group's changes come on Faust's thread and questions on any, so each mapping is replaced, never changed.
"""

import logging
from collections.abc import Collection

from connectors.journal.database import Journal
from connectors.journal.offsets import PartitionOffset
from core.errors import InputError
from streams.runner import Halted, Unavailable
from streams.worker.entries import new_id
from streams.worker.partition import KafkaRecord, Partition, partition_of

log = logging.getLogger("plantwin")


class PartitionAssignment:
    def __init__(self, journal: Journal, count: int) -> None:
        self._journal, self.count = journal, count
        self._stored = [bookmark.next for bookmark in journal.read_bookmarks(count)]
        if len(self._stored) != count:
            raise InputError(
                f"{journal.path.parent}: was made from a journal topic of {len(self._stored)} partitions, "
                f"but this one has {count}"
            )
        #: Those whose sites are loaded. They stay through a rebalance, since most come back.
        self.partitions: dict[int, Partition] = {}
        #: For each that the group has assigned, the id of the claim that shows it to be up to date.
        self._claims: dict[int, str] = {}
        self._is_settled = False
        self._committed = [0] * count

    def number_of(self, site: str) -> int:
        return partition_of(site, self.count)

    def assigned(self) -> Collection[int]:
        return self._claims

    def live(self) -> list[Partition]:
        return [it for number, it in self.partitions.items() if self._state(number) == "live"]

    def states(self) -> dict[str, int]:
        found = [self._state(number) for number in self._claims]
        return {state: found.count(state) for state in ("live", "rebuilding", "halted")}

    def hindrance(self) -> str | None:
        halts = [it.halt for number, it in self.partitions.items() if it.halt and number in self._claims]
        if rebuilding := not halts and self.states()["rebuilding"]:
            return f"the sites of {rebuilding} partitions are being rebuilt from the journal topic"
        return "; ".join(halts) or None

    def check(self, site: str) -> None:
        self.check_partition(self.number_of(site))

    def check_all(self) -> None:
        if not self._is_settled:
            raise Unavailable("sites are moving between workers")
        for number in self._claims:
            self.check_partition(number)

    def check_partition(self, number: int) -> None:
        if number not in self._claims:
            raise Unavailable("the site is moving between workers")
        if (partition := self.partitions.get(number)) and partition.halt:
            raise Halted(partition.halt)
        if self._state(number) != "live":
            raise Unavailable("the site is being rebuilt from the journal topic")

    def lose(self) -> None:
        self._claims, self._is_settled = {}, False

    def claim(self, numbers: set[int]) -> dict[int, str]:
        self._claims = {number: new_id() for number in numbers if number < self.count}
        self._is_settled = True
        return self._claims

    def note_claim(self, partition: Partition, claim: str) -> None:
        if claim == self._claims.get(partition.number):
            partition.claim = claim
            log.info(
                "A partition is up to date.",
                extra={"facts": {"partition": partition.number, "offset": partition.next}},
            )

    def keep_only(self, numbers: Collection[int]) -> set[int]:
        """Returns those that are new."""
        new, bookmarks = set(numbers) - self.partitions.keys(), self._journal.read_bookmarks(self.count)
        self.partitions = {
            it: Partition(bookmarks[it], self.count) if it in new else self.partitions[it] for it in numbers
        }
        return new

    def resume_at(self, number: int, committed: int) -> int:
        """One entry early, by which the partition knows that the topic is the same."""
        if number >= self.count:
            return committed
        self._committed[number] = max(self._committed[number], committed)
        return max(0, self._stored[number] - 1)

    def is_new(self, record: KafkaRecord) -> bool:
        """Whether no worker has counted it, as opposed to history that is read again."""
        return record.offset >= self._committed[record.partition]

    def take_bookmarks(self) -> list[PartitionOffset]:
        return [bookmark for it in self.partitions.values() if (bookmark := it.take_bookmark())]

    def note_stored(self, bookmarks: list[PartitionOffset]) -> None:
        for bookmark in bookmarks:
            self._stored[bookmark.partition] = bookmark.next

    def _state(self, number: int) -> str:
        partition = self.partitions.get(number)
        if partition and partition.halt:
            return "halted"
        return "live" if partition and partition.claim == self._claims.get(number, "") else "rebuilding"
