"""Reads one partition of the journal topic: every entry once, in order, and with none left out."""

import logging
from functools import cache, lru_cache
from itertools import count
from typing import NamedTuple
from zlib import crc32

from connectors.journal.offsets import PartitionOffset
from connectors.kafka import topics
from connectors.kafka.parts import Part, join
from core.errors import InputError
from core.limits import MAX_BODY_BYTES, MAX_JOINED_BYTES
from core.model.calendars import DAY
from streams.worker.entries import Entry, MessagePart, Messages, NewerFormat, decode
from streams.worker.intake import arrivals_in, rejected_arrival

log = logging.getLogger("plantwin")

_MAX_PENDING_PARTS = 1_000
#: A record's timestamp is whatever its producer said, so it is capped at this.
_MAX_UNIX_TIME = 2**32

partition_of = lru_cache(maxsize=10_000)(topics.partition_of)


class KafkaRecord(NamedTuple):
    """A message as it was consumed, with its place on the broker."""

    topic: str
    partition: int
    offset: int
    value: bytes
    time: float | None = None

    @property
    def origin(self) -> str:
        return f"{self.topic}/{self.partition}/{self.offset}"


class Partition:
    """Turns the records of one partition into whole entries, and halts if it cannot vouch for their order."""

    def __init__(self, stored: PartitionOffset, partition_count: int) -> None:
        self.number = stored.partition
        self.next_offset = stored.next
        self._last_checksum = stored.checksum
        self._partition_count = partition_count
        #: This site takes the rejected messages that belong to no site. No real site can have its name.
        self.spare_site = _spare_site_name(self.number, partition_count)
        self.sites: set[str] = set()
        #: The id of the last of this worker's claims that has been read.
        self.claim_id: str | None = None
        #: Why the partition cannot be read any further, while that is so.
        self.halt_reason: str | None = None
        #: Whether it is halted only because the next offset has not come.
        self._is_halted_by_gap = False
        #: By offset, the entries that are parts of something that is not whole yet.
        self._pending_parts = {offset: decode(value) for offset, value in stored.parts.items() if value}
        #: The changes to those since the last `take_offset`, in the form of `PartitionOffset.parts`.
        self._changed_parts: dict[int, bytes | None] = {}
        self._stored_offset = self.next_offset

    def read(self, record: KafkaRecord) -> Entry | None:
        """Returns the entry to fold. There is none for a repeat, for a part but the last, or while halted.

        A record that is no valid entry comes back as a rejected message for the spare site.
        """
        if not self._check_sequence(record):
            return None
        try:
            entry = self._assemble(record, self._decode(record.value))
        except NewerFormat as error:
            self._halt(f"its entry {record.offset} {error}")
            return None
        except InputError as error:
            entry = self._rejection_entry(record, str(error))
        self.next_offset = record.offset + 1
        self._last_checksum = crc32(record.value)
        return entry

    def halt_and_roll_back(self, reason: str) -> None:
        """Halts, and gives up what has been read since the last stored offset."""
        self._halt(reason)
        self.next_offset = self._stored_offset
        self.sites = set()

    def halt_as_foreign(self) -> None:
        """Halts because the topic is another than the one that the journal's file was folded from."""
        self._halt("it is not the one that this data folder was made from; start with an empty folder")

    def take_offset(self) -> PartitionOffset | None:
        """Returns the offset to store, or None if it has not moved since the last call."""
        if self.next_offset == self._stored_offset:
            return None
        changed_parts = self._changed_parts
        self._changed_parts = {}
        self._stored_offset = self.next_offset
        return PartitionOffset(self.number, self.next_offset, self._last_checksum, changed_parts)

    def _halt(self, reason: str, is_gap: bool = False) -> None:
        if self.halt_reason is None:
            self.halt_reason = f"partition {self.number} of the journal topic is halted: {reason}"
            self._is_halted_by_gap = is_gap
            facts = {"partition": self.number}
            log.error("%s. Its sites are not planned.", self.halt_reason, extra={"facts": facts})

    def _check_sequence(self, record: KafkaRecord) -> bool:
        """Tells whether the record is the next to read. It halts at a gap, and goes on once that is filled.

        Workers write no transactions and the topic is not compacted, so its offsets have no gaps.
        """
        if record.offset == self.next_offset - 1 and crc32(record.value) != self._last_checksum:
            self.halt_as_foreign()
        elif record.offset > self.next_offset:
            lost = f"offsets {self.next_offset} to {record.offset - 1} are gone, cut by retention or deleted"
            self._halt(f"{lost}; restore a data folder that has them", is_gap=True)
        elif record.offset == self.next_offset and self._is_halted_by_gap:
            self.halt_reason = None
            self._is_halted_by_gap = False
        return record.offset == self.next_offset and self.halt_reason is None

    def _decode(self, value: bytes) -> Entry:
        entry = decode(value)
        if partition_of(entry.site, self._partition_count) != self.number:
            raise InputError("stands in another partition than its site's")
        return entry

    def _rejection_entry(self, record: KafkaRecord, reason: str) -> Entry:
        arrival = rejected_arrival(record.value.decode(errors="surrogateescape"), record.origin, reason)
        time = min(max(record.time or 0, 0), _MAX_UNIX_TIME)
        return Entry("", self.spare_site, time, Messages.of([arrival]))

    def _assemble(self, record: KafkaRecord, entry: Entry) -> Entry | None:
        """Returns a whole entry as it is. It keeps a part until the last one comes, and then joins them."""
        self._drop_abandoned_parts(entry.time)
        body = entry.body
        if not isinstance(body, MessagePart):
            return entry
        key = _assembly_key(entry)
        earlier_parts = {
            offset: pending.body.part
            for offset, pending in self._pending_parts.items()
            if _assembly_key(pending) == key
        }
        parts_by_index = {part.index: part for part in (*earlier_parts.values(), body.part)}
        if len(parts_by_index) < body.part.count:
            self._pending_parts[record.offset] = entry
            self._changed_parts[record.offset] = record.value
            return None
        self._drop_parts(list(earlier_parts))
        parts = list(parts_by_index.values())
        if body.origin is None:
            return self._join_entry(parts)
        return _join_message(entry, parts, body.origin)

    def _join_entry(self, parts: list[Part]) -> Entry:
        entry = self._decode(join(parts, MAX_JOINED_BYTES))
        if isinstance(entry.body, MessagePart):
            raise InputError("is a part of a part")
        return entry

    def _drop_abandoned_parts(self, now: float) -> None:
        """Drops the parts that are more than a day old, or else the oldest of too many.

        Either their sender failed before the last part, and knows it, or they repeat a message that is whole.
        """
        offsets = [offset for offset, pending in self._pending_parts.items() if pending.time < now - DAY]
        if not offsets:
            offsets = list(self._pending_parts)[:-_MAX_PENDING_PARTS]
        if offsets:
            log.warning("%d parts of messages that never became whole were dropped.", len(offsets))
            self._drop_parts(offsets)

    def _drop_parts(self, offsets: list[int]) -> None:
        for offset in offsets:
            del self._pending_parts[offset]
            self._changed_parts[offset] = None


def _assembly_key(entry: Entry) -> tuple[object, ...]:
    """Returns what the parts of one whole have in common.

    A producer's parts have an origin. They never mix with a worker's, so that no producer can make an entry.
    """
    return entry.site, entry.body.origin is None, entry.body.part.of, entry.body.part.count


def _join_message(last_entry: Entry, parts: list[Part], origin: str) -> Entry:
    """Joins a producer's parts into a batch of messages. It rejects those that name another site."""
    try:
        arrivals = arrivals_in(join(parts, MAX_BODY_BYTES), origin)
    except InputError as error:
        arrivals = [rejected_arrival(last_entry.body.part.model_dump_json(), origin, str(error))]
    wrong_site = f"site: should be {last_entry.site!r}, as in the parts that it came in"
    for index, arrival in enumerate(arrivals):
        if arrival.site != last_entry.site:
            arrivals[index] = arrival._replace(event=None, reason=arrival.reason or wrong_site)
    size = sum(len(arrival.text) for arrival in arrivals)
    return last_entry._replace(body=Messages.of(arrivals), size=size)


@cache
def _spare_site_name(number: int, partition_count: int) -> str:
    """Returns the first of the reserved names that falls into this partition."""
    names = (f".unplaced-{suffix}" for suffix in count())
    return next(name for name in names if partition_of(name, partition_count) == number)
