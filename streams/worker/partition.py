"""One partition of the journal topic as a worker reads it: every entry once, in order, and none left out."""

import logging
from functools import cache, lru_cache
from itertools import count
from typing import NamedTuple
from zlib import crc32

from connectors.journal.offsets import PartitionOffset
from connectors.kafka import topics
from connectors.kafka.parts import join
from core.errors import InputError
from core.limits import MAX_BODY_BYTES, MAX_JOINED_BYTES
from core.model.calendars import DAY
from streams.worker.entries import Entry, MessagePart, Messages, NewerFormat, decode
from streams.worker.intake import arrivals_in, refused

log = logging.getLogger("plantwin")

_MOST_PIECES = 1_000
_END_OF_TIME = 2**32

partition_of = lru_cache(maxsize=10_000)(topics.partition_of)


class KafkaRecord(NamedTuple):
    topic: str
    partition: int
    offset: int
    value: bytes
    time: float | None = None

    @property
    def origin(self) -> str:
        return f"{self.topic}/{self.partition}/{self.offset}"


class Partition:
    def __init__(self, bookmark: PartitionOffset, partitions: int) -> None:
        self.number, self.next, self._checksum, parts = bookmark
        self._partitions = partitions
        #: It sets aside what belongs to no site, under a name that no site can have.
        self.spare_site = _spare_site(self.number, partitions)
        self.sites: set[str] = set()
        #: The id of the last of this worker's claims that has been read.
        self.claim: str | None = None
        #: Why it cannot be read on; and whether that is only because the next offset has not come.
        self.halt: str | None = None
        self._is_gap = False
        self._pieces = {offset: decode(value) for offset, value in parts.items() if value}
        self._changed_pieces: dict[int, bytes | None] = {}
        self._stored = self.next

    def read(self, record: KafkaRecord) -> Entry | None:
        """None for a repeat, for a part of something that is not whole yet, and while it is halted."""
        if not self._is_next(record):
            return None
        try:
            entry = self._whole(record, self._decoded(record.value))
        except NewerFormat as error:
            self.stop(f"its entry {record.offset} {error}")
            return None
        except InputError as error:
            arrival = refused(record.value.decode(errors="surrogateescape"), record.origin, str(error))
            entry = Entry(
                "", self.spare_site, min(max(record.time or 0, 0), _END_OF_TIME), Messages.of([arrival])
            )
        self.next, self._checksum = record.offset + 1, crc32(record.value)
        return entry

    def stop(self, reason: str, is_gap: bool = False) -> None:
        if self.halt is None:
            self.halt, self._is_gap = (
                f"partition {self.number} of the journal topic is halted: {reason}",
                is_gap,
            )
            log.error(
                "%s. Its sites are not planned.", self.halt, extra={"facts": {"partition": self.number}}
            )

    def fail(self, reason: str) -> None:
        """What it has read since its last bookmark is given up."""
        self.stop(reason)
        self.next, self.sites = self._stored, set()

    def stop_as_foreign(self) -> None:
        self.stop("it is not the one that this data folder was made from; start with an empty folder")

    def take_bookmark(self) -> PartitionOffset | None:
        """If it has moved since the last call."""
        if self.next == self._stored:
            return None
        changed, self._changed_pieces, self._stored = self._changed_pieces, {}, self.next
        return PartitionOffset(self.number, self.next, self._checksum, changed)

    def _is_next(self, record: KafkaRecord) -> bool:
        """Workers write no transactions and the topic is not compacted, so its offsets have no gaps."""
        if record.offset == self.next - 1 and crc32(record.value) != self._checksum:
            self.stop_as_foreign()
        elif record.offset > self.next:
            lost = f"offsets {self.next} to {record.offset - 1} are gone, cut by retention or deleted"
            self.stop(f"{lost}; restore a data folder that has them", is_gap=True)
        elif record.offset == self.next and self._is_gap:
            self.halt, self._is_gap = None, False
        return record.offset == self.next and self.halt is None

    def _decoded(self, value: bytes) -> Entry:
        entry = decode(value)
        if partition_of(entry.site, self._partitions) != self.number:
            raise InputError("stands in another partition than its site's")
        return entry

    def _whole(self, record: KafkaRecord, entry: Entry) -> Entry | None:
        self._drop_abandoned_pieces(entry.time)
        if not isinstance(piece := entry.body, MessagePart):
            return entry
        # A producer's parts never mix with a worker's, so that no producer can make an entry.
        own = {offset: it.body.part for offset, it in self._pieces.items() if _whose(it) == _whose(entry)}
        parts = {it.index: it for it in (*own.values(), piece.part)}
        if len(parts) < piece.part.count:
            self._pieces[record.offset], self._changed_pieces[record.offset] = entry, record.value
            return None
        self._drop(list(own))
        if piece.origin is None:
            if isinstance(
                (whole := self._decoded(join(list(parts.values()), MAX_JOINED_BYTES))).body, MessagePart
            ):
                raise InputError("is a part of a part")
            return whole
        try:
            arrivals = arrivals_in(join(list(parts.values()), MAX_BODY_BYTES), piece.origin)
        except InputError as error:
            arrivals = [refused(piece.part.model_dump_json(), piece.origin, str(error))]
        reason = f"site: should be {entry.site!r}, as in the parts that it came in"
        arrivals = [
            it if it.site == entry.site else it._replace(event=None, reason=it.reason or reason)
            for it in arrivals
        ]
        return entry._replace(body=Messages.of(arrivals), size=sum(len(it.text) for it in arrivals))

    def _drop_abandoned_pieces(self, now: float) -> None:
        """Their sender failed before the last, and knows it; or they repeat a message that is whole."""
        old = [offset for offset, it in self._pieces.items() if it.time < now - DAY]
        if old := old or list(self._pieces)[:-_MOST_PIECES]:
            log.warning("%d parts of messages that never became whole were dropped.", len(old))
            self._drop(old)

    def _drop(self, offsets: list[int]) -> None:
        for offset in offsets:
            del self._pieces[offset]
            self._changed_pieces[offset] = None


def _whose(entry: Entry) -> tuple[object, ...]:
    return entry.site, entry.body.origin is None, entry.body.part.of, entry.body.part.count


@cache
def _spare_site(number: int, partitions: int) -> str:
    return next(name for it in count() if partition_of(name := f".unplaced-{it}", partitions) == number)
