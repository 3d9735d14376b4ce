"""Which worker has which partition of the journal topic, as the workers tell each other through a topic."""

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

_PAUSE = 2.0


class _Owner(BaseModel):
    partition: int
    partitions: int
    url: str
    key: str


class _Notice(BaseModel):
    data: _Owner


class Directory:
    """`owned` gives the partitions that this worker has. Whenever the topic says otherwise, it says so again.

    So a late notice of a worker that was paused stands only for a moment.
    """

    def __init__(
        self, broker: Broker, writer: Writer, me: Peer, partitions: int, owned: Callable[[], Collection[int]]
    ) -> None:
        self._writer, self._me, self._partitions, self._owned = writer, me, partitions, owned
        self._owners: dict[int, Peer] = {}
        self._told: dict[int, float] = {}
        self._reader = Reader(broker, WORKERS)
        for value in self._reader.so_far():
            if (owner := self._hear(value)) and owner.partitions != partitions:
                self._reader.close()
                raise InputError(
                    f"{broker.topic(JOURNAL)}: has {partitions} partitions, but was begun with "
                    f"{owner.partitions}; its sites would be torn apart. See docs/deploy.md on sizing"
                )
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="plantwin-directory", daemon=True)
        self._thread.start()

    def owner_of(self, partition: int) -> Peer | None:
        """If that is another worker."""
        owner = self._owners.get(partition)
        return owner if owner and owner.url != self._me.url else None

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(_PAUSE)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                for value in self._reader.poll(0.1):
                    self._hear(value)
                for partition in self._owned():
                    if self._owners.get(partition) != self._me and time.monotonic() > self._told.get(
                        partition, 0
                    ):
                        self._tell(partition)
            except BrokerError as error:
                log.warning("The other workers cannot be looked up: %s", error)
                self._stopping.wait(_PAUSE)
        self._reader.close()

    def _hear(self, value: bytes) -> _Owner | None:
        try:
            owner = _Notice.model_validate_json(value).data
        except ValidationError:
            return None
        self._owners[owner.partition] = Peer(owner.url, owner.key)
        return owner

    def _tell(self, partition: int) -> None:
        self._told[partition] = time.monotonic() + _PAUSE
        notice = {
            "specversion": "1.0",
            "id": new_id(),
            "source": "plantwin",
            "type": "plantwin.partition.owned",
        }
        owner = _Owner(partition=partition, partitions=self._partitions, url=self._me.url, key=self._me.key)
        self._writer.write(
            WORKERS, str(partition), to_json(notice | {"time": show_time(time.time()), "data": owner})
        )
