"""Finds the worker that owns a partition of the journal topic. Workers announce that on the workers topic."""

import logging
import threading
import time
from collections.abc import Callable, Collection

from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from connectors.kafka.reader import Reader
from connectors.kafka.settings import Broker
from connectors.kafka.topics import JOURNAL, WORKERS, BrokerError
from connectors.kafka.writer import Writer
from core.errors import InputError
from streams.runner import Peer
from streams.worker.entries import new_id
from twin_state.messages.records import show_time

log = logging.getLogger("plantwin")

_RETRY_SECONDS = 2.0


class _Owner(BaseModel):
    partition: int
    partitions: int
    url: str
    key: str


class _Announcement(BaseModel):
    data: _Owner


class Directory:
    """Follows the workers' announcements on a thread of its own, and makes this worker's.

    It announces a partition again whenever the topic names another owner for one of `owned_partitions`. So
    the late announcement of a worker that was paused stands only for a moment.
    """

    def __init__(
        self,
        broker: Broker,
        writer: Writer,
        this_worker: Peer,
        partition_count: int,
        owned_partitions: Callable[[], Collection[int]],
    ) -> None:
        self._writer = writer
        self._this_worker = this_worker
        self._partition_count = partition_count
        self._owned_partitions = owned_partitions
        self._owners: dict[int, Peer] = {}
        #: For each partition, the time on the monotonic clock before which it is not announced again.
        self._next_announcement_at: dict[int, float] = {}
        self._reader = Reader(broker, WORKERS)
        for value in self._reader.read_to_end():
            owner = self._read_announcement(value)
            if owner and owner.partitions != partition_count:
                self._reader.close()
                raise InputError(
                    f"{broker.topic(JOURNAL)}: has {partition_count} partitions, but was begun with "
                    f"{owner.partitions}; its sites would be torn apart. See docs/deploy.md on sizing"
                )
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="plantwin-directory", daemon=True)
        self._thread.start()

    def owner_of(self, partition: int) -> Peer | None:
        """Returns the partition's owner, or None if that is unknown or is this worker."""
        owner = self._owners.get(partition)
        return owner if owner and owner.url != self._this_worker.url else None

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(_RETRY_SECONDS)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                for value in self._reader.poll(0.1):
                    self._read_announcement(value)
                for partition in self._owned_partitions():
                    if self._needs_announcement(partition):
                        self._announce(partition)
            except BrokerError as error:
                log.warning("The other workers cannot be looked up: %s", error)
                self._stopping.wait(_RETRY_SECONDS)
        self._reader.close()

    def _needs_announcement(self, partition: int) -> bool:
        if self._owners.get(partition) == self._this_worker:
            return False
        return time.monotonic() > self._next_announcement_at.get(partition, 0)

    def _read_announcement(self, value: bytes) -> _Owner | None:
        """Notes and returns the owner that a message announces. Returns None for any other message."""
        try:
            owner = _Announcement.model_validate_json(value).data
        except ValidationError:
            return None
        self._owners[owner.partition] = Peer(owner.url, owner.key)
        return owner

    def _announce(self, partition: int) -> None:
        self._next_announcement_at[partition] = time.monotonic() + _RETRY_SECONDS
        envelope = {
            "specversion": "1.0",
            "id": new_id(),
            "source": "plantwin",
            "type": "plantwin.partition.owned",
        }
        owner = _Owner(
            partition=partition,
            partitions=self._partition_count,
            url=self._this_worker.url,
            key=self._this_worker.key,
        )
        announcement = to_json(envelope | {"time": show_time(time.time()), "data": owner})
        self._writer.write(WORKERS, str(partition), announcement)
