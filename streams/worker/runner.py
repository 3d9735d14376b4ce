"""The worker's runner. Nothing touches a twin until it has come back from the journal topic.

So whichever workers read a partition, at whatever time, make the same journal of it; and what a worker writes
after it has lost a partition is only one more input, which the fold takes or ignores for all alike.
"""

import logging
import secrets
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple, TypeVar

from connectors.journal.database import Journal
from connectors.kafka import topics
from connectors.kafka.settings import Broker
from connectors.kafka.writer import TopicSink, Writer, wait_for
from core.errors import InputError
from core.limits import MAX_SITES
from streams.ingest import IngestReceipt, ingest
from streams.runner import Peer, Runner, Unavailable
from streams.sinks import Sink
from streams.stored_site import StoredSite
from streams.worker.approving import approve
from streams.worker.assignment import PartitionAssignment
from streams.worker.directory import Directory
from streams.worker.entries import Claim, Entry, Messages, encode, new_id
from streams.worker.intake import bodies_for, vetted
from streams.worker.partition import KafkaRecord, Partition
from streams.worker.processors import Processors
from twin_state.commands.loop_commands import Approve
from twin_state.commands.site import Site
from twin_state.errors import Conflict, NotFound
from twin_state.messages.intake import Arrival

T = TypeVar("T")

log = logging.getLogger("plantwin")

#: A request waits so many seconds for its entry to come back.
_PATIENCE = 20
_LARGEST_COMMIT = 16 * 2**20
#: So many waiting messages are more than a burst.
_BACKLOG = 5_000


class _Waiter(NamedTuple):
    site: str
    then: Callable[[Any], None]
    #: It is told a refusal, or that the entry did not come back. The runner's own entries wait for ever.
    otherwise: Callable[[Exception], None] | None
    since: float


class Worker(Runner):
    def __init__(
        self,
        journal: Journal,
        broker: Broker,
        url: str,
        clock: Callable[[], float] = time.time,
        outlets: Sequence[Sink] = (),
    ) -> None:
        if not journal.is_a_workers() and journal.ends():
            raise InputError(
                f"{journal.path.parent}: holds the journal of `serve`; docs/deploy.md says how to move it"
            )
        topics.create_missing(broker, topics.ALL)
        self._writer, self.key = Writer(broker), secrets.token_hex(32)
        self._holdings = PartitionAssignment(journal, self._writer.partitions(topics.JOURNAL))
        self._directory = Directory(
            broker, self._writer, Peer(url, self.key), self._holdings.count, self._holdings.assigned
        )
        super().__init__(journal, clock, [TopicSink(broker), *outlets])
        self._waiting: dict[str, _Waiter] = {}
        self._failure: str | None = None
        self._uncommitted_bytes = 0
        self._processors = Processors(broker, self)
        self._start()
        self._processors.start()

    def ingest(self, arrivals: Sequence[Arrival]) -> "Future[IngestReceipt]":
        receipt, by_site = IngestReceipt(), defaultdict[str, list[int]](list)
        for index, arrival in enumerate(arrivals):
            by_site[arrival.site].append(index)

        def begin(answer: Callable[[IngestReceipt], None], refuse: Callable[[Exception], None]) -> None:
            def folded(name: str, own: IngestReceipt) -> None:
                receipt.include(own, by_site.pop(name))
                if not by_site:
                    answer(receipt)

            for name, indices in by_site.items():
                self._holdings.check(name)
                self._append(
                    name, Messages.of([vetted(arrivals[it]) for it in indices]), partial(folded, name), refuse
                )
            if not by_site:
                answer(receipt)

        return self._request(begin)

    def command(self, name: str, action: Callable[[Site], T]) -> "Future[T]":
        """The action is one of `twin_state.commands.loop_commands`."""

        def begin(answer: Callable[[Any], None], refuse: Callable[[Exception], None]) -> None:
            site = self._site(name)
            if isinstance(action, Approve):
                approve(action, site, partial(self._append, name, otherwise=refuse), answer, refuse)
            else:
                self._append(name, action, answer, refuse)

        return self._request(begin)

    def enact(self, site: StoredSite, action: Callable[[Site], T], then: Callable[[T], None]) -> None:
        self._append(site.twin.site, action, then)

    def peer_for(self, site: str) -> Peer | None:
        return self._owner_of(self._holdings.number_of(site))

    def peers(self) -> set[Peer]:
        return set(filter(None, map(self._owner_of, range(self._holdings.count))))

    def site_names(self) -> "Future[set[str]]":
        self._holdings.check_all()
        return super().site_names()

    def has_backlog(self) -> bool:
        return sum(self._processors.lag.values()) > _BACKLOG

    def fault(self) -> str | None:
        return self._failure or super().fault()

    def hindrance(self) -> str | None:
        return (
            super().hindrance()
            if self.fault()
            else self._holdings.hindrance() or self._processors.stall or super().hindrance()
        )

    def measure(self) -> "Future[None]":
        for topic, lag in self._processors.lag.items():
            self.metrics.lag.labels(topic).set(lag)
        for state, count in self._holdings.states().items():
            self.metrics.partitions.labels(state).set(count)
        return super().measure()

    def stop(self) -> None:
        if not self._failure:
            super().stop()
            self._directory.stop()
            self._writer.close(patience=2)

    # The stream processors call these.

    def take_in(self, records: list[KafkaRecord]) -> None:
        bodies = bodies_for((record.origin, record.value) for record in records)
        wait_for(it for site, body in bodies for it in self._write(Entry(new_id(), site, self.clock(), body)))

    def fold(self, records: list[KafkaRecord]) -> "Future[None]":
        def run() -> None:
            for record in records:
                if partition := self._holdings.partitions.get(record.partition):
                    self._read(partition, record)

        return self.submit(run, writes=True)

    def lose_partitions(self) -> None:
        self._holdings.lose()

    def take_partitions(self, partitions: set[int]) -> None:
        self.submit(partial(self._take, self._holdings.claim(partitions)), writes=True)

    def resume_at(self, partition: int, committed: int) -> int:
        return self._holdings.resume_at(partition, committed)

    def give_up(self, reason: str) -> None:
        self._failure = self._failure or reason

    # The rest runs on the runner's thread.

    def _take(self, claims: dict[int, str]) -> None:
        # 1. Put away the sites that have gone to other workers, ready for their return.
        self._commit_all()
        if gone := [
            site for name, site in self._sites.items() if self._holdings.number_of(name) not in claims
        ]:
            self._save_snapshots(gone)
        self._forget([site.twin.site for site in gone])
        self._turn_away(
            lambda it: self._holdings.number_of(it.site) not in claims, "the site has moved to another worker"
        )
        # 2. Read the new ones from the file, as far as that has them.
        new = self._holdings.keep_only(claims)
        self._load(lambda name: self._holdings.number_of(name) in new)
        for name in self._sites:
            self._holdings.partitions[self._holdings.number_of(name)].sites.add(name)
        # 3. Each is up to date when its claim has come back.
        for number, claim in claims.items():
            partition = self._holdings.partitions[number]
            (written,) = self._write(Entry(claim, partition.spare_site, self.clock(), Claim()))
            written.add_done_callback(partial(_expect_after, partition, partition.next))
        log.info("Partitions were assigned.", extra={"facts": {"partitions": sorted(claims)}})

    def _read(self, partition: Partition, record: KafkaRecord) -> None:
        try:
            if entry := partition.read(record):
                self._fold(partition, entry, self._holdings.is_new(record))
                self._uncommitted_bytes += entry.size
        except OSError:
            raise
        except Exception as error:
            # Every worker would end at this entry, and with it the sites of all other partitions.
            log.exception("An entry cannot be folded.", extra={"facts": {"entry": record.origin}})
            self._forget(list(partition.sites & self._sites.keys()))
            partition.fail(f"its entry {record.offset} meets a fault in plantwin ({type(error).__name__})")
        if self._uncommitted_bytes > _LARGEST_COMMIT:
            self._commit_all()

    def _forget(self, names: list[str]) -> None:
        for name in names:
            self._shelves.clear(name)
            del self._sites[name]

    def _commit_all(self) -> None:
        self._commit([site for site in self._sites.values() if site.unwritten])

    def _fold(self, partition: Partition, entry: Entry, is_new: bool) -> None:
        if isinstance(entry.body, Claim):
            self._holdings.note_claim(partition, entry.id)
            return
        waiter = self._waiting.pop(entry.id, None)
        try:
            result = (self._receive if isinstance(entry.body, Messages) else self._obey)(
                partition, entry, is_new
            )
        except (Conflict, NotFound) as refusal:
            if waiter and waiter.otherwise:
                waiter.otherwise(refusal)
        else:
            if waiter:
                waiter.then(result)

    def _receive(self, partition: Partition, entry: Entry, is_new: bool) -> Any:
        name, arrivals = entry.site, entry.body.arrivals(entry.site)
        if name not in partition.sites and len(partition.sites) >= MAX_SITES:
            name, reason = (
                partition.spare_site,
                f"site: is new, and a partition holds at most {MAX_SITES:,} sites",
            )
            arrivals = [it._replace(site=name, event=None, reason=reason) for it in arrivals]
        partition.sites.add(name)
        receipt = ingest(arrivals, self._open, entry.time, are_vetted=True)
        if is_new:
            self.after_commit(partial(self.metrics.count, receipt))
        return receipt

    def _obey(self, _: Partition, entry: Entry, is_new: bool) -> Any:
        site = super()._site(entry.site)
        site.tick(entry.time)
        version, result = site.twin.proposals.version, entry.body(site)
        if is_new and site.twin.proposals.version > version:
            self._count_release(site)
        return result

    def _request(
        self, begin: Callable[[Callable[[T], None], Callable[[Exception], None]], None]
    ) -> "Future[T]":
        """`begin` is given what to call with the answer, and with an error. The first call counts."""
        answer: Future[T] = Future()
        answer.set_running_or_notify_cancel()

        def settle(how: Callable[[Any], None], outcome: Any) -> None:
            self.after_commit(lambda: None if answer.done() else how(outcome))

        def on_begun(begun: "Future[None]") -> None:
            if (error := begun.exception()) and not answer.done():
                answer.set_exception(error)

        run = partial(begin, partial(settle, answer.set_result), partial(settle, answer.set_exception))
        self.submit(run, writes=True).add_done_callback(on_begun)
        return answer

    def _append(
        self,
        site: str,
        body: Any,
        then: Callable[[Any], None],
        otherwise: Callable[[Exception], None] | None = None,
    ) -> None:
        entry = Entry(new_id(), site, self.clock(), body)
        self._waiting[entry.id] = _Waiter(site, then, otherwise, time.monotonic())
        self._write(entry)

    def _write(self, entry: Entry) -> "list[Future[int]]":
        """On any thread. A write that fails for good ends the process."""
        number = self._holdings.number_of(entry.site)
        writes = [self._writer.write(topics.JOURNAL, entry.site, it, number) for it in encode(entry)]
        for write in writes:
            write.add_done_callback(self._give_up_if_failed)
        return writes

    def _give_up_if_failed(self, write: "Future[int]") -> None:
        if error := write.exception():
            self.give_up(str(error))

    def _turn_away(self, is_lost: Callable[[_Waiter], bool], reason: str) -> None:
        for name in [name for name, waiter in self._waiting.items() if is_lost(waiter)]:
            if otherwise := self._waiting.pop(name).otherwise:
                otherwise(Unavailable(f"{reason}; the request may yet take effect, and can be made again"))

    def _work_off(self, group: list[Any]) -> None:
        if self.trouble:
            raise OSError(self.trouble)
        expired = time.monotonic() - _PATIENCE
        self._turn_away(lambda it: bool(it.otherwise) and it.since < expired, "the broker does not answer")
        super()._work_off(group)

    def _commit(self, changed: list[StoredSite]) -> None:
        self._uncommitted_bytes = 0
        if bookmarks := self._holdings.take_bookmarks():
            with self.metrics.commit_seconds.time():
                self.journal.append([site.take_batch() for site in changed], bookmarks)
            self._holdings.note_stored(bookmarks)

    def _fail(self, error: Exception) -> None:
        self.give_up(f"the journal cannot be written: {error}")

    def _drain(self) -> None:
        self._processors.stop()

    def _active_sites(self) -> Iterable[StoredSite]:
        return [self._sites[name] for partition in self._holdings.live() for name in partition.sites]

    def _site(self, name: str) -> StoredSite:
        self._holdings.check(name)
        return super()._site(name)

    def _owner_of(self, number: int) -> Peer | None:
        if number not in self._holdings.assigned() and (peer := self._directory.owner_of(number)):
            return peer
        self._holdings.check_partition(number)
        return None


def _expect_after(partition: Partition, offset: int, written: "Future[int]") -> None:
    """A topic that is shorter than what has been read of it is another one."""
    if not written.exception() and written.result() < offset:
        partition.stop_as_foreign()
