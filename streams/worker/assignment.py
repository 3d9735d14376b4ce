"""Tracks which partitions of the journal topic a worker has, and whether it can answer for each."""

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
    """A worker's share of the journal topic.

    An assigned partition is "rebuilding" until the worker has read back the `Claim` that it wrote there, and
    then "live". It is "halted" if it cannot be read any further.

    Rebalances come on Faust's thread and questions on any, so each mapping is replaced, never changed.
    """

    def __init__(self, journal: Journal, partition_count: int) -> None:
        self._journal = journal
        self.partition_count = partition_count
        #: For each partition, the offset of the first entry that is not yet in the journal's file.
        self._stored_offsets = [offset.next for offset in journal.read_offsets(partition_count)]
        if len(self._stored_offsets) != partition_count:
            raise InputError(
                f"{journal.path.parent}: was made from a journal topic of {len(self._stored_offsets)} "
                f"partitions, but this one has {partition_count}"
            )
        #: The partitions whose sites are loaded. They stay through a rebalance, since most come back.
        self.partitions: dict[int, Partition] = {}
        #: For each assigned partition, the id of the claim that will show it to be up to date.
        self._claim_ids: dict[int, str] = {}
        #: This is false before the first assignment and during a rebalance.
        self._is_settled = False
        #: For each partition, the offset that the consumer group has committed.
        self._group_offsets = [0] * partition_count

    def number_of(self, site: str) -> int:
        return partition_of(site, self.partition_count)

    def assigned_numbers(self) -> Collection[int]:
        return self._claim_ids

    def live_partitions(self) -> list[Partition]:
        return [partition for number, partition in self.partitions.items() if self._state(number) == "live"]

    def count_by_state(self) -> dict[str, int]:
        states = [self._state(number) for number in self._claim_ids]
        return {state: states.count(state) for state in ("live", "rebuilding", "halted")}

    def not_ready_reason(self) -> str | None:
        halt_reasons = [
            partition.halt_reason
            for number, partition in self.partitions.items()
            if partition.halt_reason and number in self._claim_ids
        ]
        if halt_reasons:
            return "; ".join(halt_reasons)
        if rebuilding := self.count_by_state()["rebuilding"]:
            return f"the sites of {rebuilding} partitions are being rebuilt from the journal topic"
        return None

    def check_site(self, site: str) -> None:
        """Raises `Unavailable` unless the site's partition is live."""
        self.check_partition(self.number_of(site))

    def check_all(self) -> None:
        """Raises `Unavailable` during a rebalance, or unless every assigned partition is live."""
        if not self._is_settled:
            raise Unavailable("sites are moving between workers")
        for number in self._claim_ids:
            self.check_partition(number)

    def check_partition(self, number: int) -> None:
        """Raises `Unavailable` unless the partition is live."""
        if number not in self._claim_ids:
            raise Unavailable("the site is moving between workers")
        partition = self.partitions.get(number)
        if partition and partition.halt_reason:
            raise Halted(partition.halt_reason)
        if self._state(number) != "live":
            raise Unavailable("the site is being rebuilt from the journal topic")

    def revoke(self) -> None:
        """Stops answering for any partition, as a rebalance begins."""
        self._claim_ids = {}
        self._is_settled = False

    def assign(self, numbers: set[int]) -> dict[int, str]:
        """Takes the result of a rebalance. Returns the id of the claim to be written to each partition."""
        self._claim_ids = {number: new_id() for number in numbers if number < self.partition_count}
        self._is_settled = True
        return self._claim_ids

    def note_claim(self, partition: Partition, claim_id: str) -> None:
        """Makes a partition live, if the claim that was read from it is this worker's latest."""
        if claim_id == self._claim_ids.get(partition.number):
            partition.claim_id = claim_id
            facts = {"partition": partition.number, "offset": partition.next_offset}
            log.info("A partition is up to date.", extra={"facts": facts})

    def keep_only(self, numbers: Collection[int]) -> set[int]:
        """Makes these the loaded partitions. Returns those that are new, which start where the file ends."""
        new_numbers = set(numbers) - self.partitions.keys()
        offsets = self._journal.read_offsets(self.partition_count)
        partitions = {}
        for number in numbers:
            if number in new_numbers:
                partitions[number] = Partition(offsets[number], self.partition_count)
            else:
                partitions[number] = self.partitions[number]
        self.partitions = partitions
        return new_numbers

    def resume_at(self, number: int, committed: int) -> int:
        """Returns the offset to read from, given the one that the consumer group has committed.

        It is that of the last stored entry, whose checksum tells the partition whether the topic is the same.
        """
        if number >= self.partition_count:
            return committed
        self._group_offsets[number] = max(self._group_offsets[number], committed)
        return max(0, self._stored_offsets[number] - 1)

    def is_new(self, record: KafkaRecord) -> bool:
        """Tells whether no worker has counted the entry yet, as opposed to history that is read again."""
        return record.offset >= self._group_offsets[record.partition]

    def take_offsets(self) -> list[PartitionOffset]:
        """Returns the offsets of the partitions that have moved since the last call."""
        return [offset for partition in self.partitions.values() if (offset := partition.take_offset())]

    def note_stored(self, offsets: list[PartitionOffset]) -> None:
        for offset in offsets:
            self._stored_offsets[offset.partition] = offset.next

    def _state(self, number: int) -> str:
        partition = self.partitions.get(number)
        if partition and partition.halt_reason:
            return "halted"
        if partition and partition.claim_id == self._claim_ids.get(number, ""):
            return "live"
        return "rebuilding"
