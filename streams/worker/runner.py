"""The worker's runner, in which no input touches a twin until it has come back from the journal topic.

So all workers that read a partition, at whatever time, make the same journal of it. And what a worker writes
after it has lost a partition is only one more input, which the fold takes or ignores for all alike.
"""

import logging
import secrets
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from connectors.journal.database import Journal
from connectors.kafka import topics
from connectors.kafka.settings import Broker
from connectors.kafka.writer import TopicSink, Writer, wait_for
from core.errors import InputError
from core.limits import MAX_SITES
from streams.ingest import IngestReceipt, ingest
from streams.runner import Peer, Runner
from streams.sinks import Sink
from streams.stored_site import StoredSite
from streams.worker.approving import approve
from streams.worker.assignment import PartitionAssignment
from streams.worker.directory import Directory
from streams.worker.entries import Claim, Entry, Messages, encode, new_id
from streams.worker.intake import entry_bodies, vet_extensions
from streams.worker.partition import KafkaRecord, Partition
from streams.worker.processors import Processors
from streams.worker.waiters import Waiter, Waiters
from twin_state.commands.loop_commands import Approve
from twin_state.commands.site import Site
from twin_state.errors import Conflict, NotFound
from twin_state.messages.intake import Arrival

T = TypeVar("T")

log = logging.getLogger("plantwin")

#: A request waits this long for its entry to come back.
_REQUEST_TIMEOUT_SECONDS = 20
#: Once so many bytes of entries have been folded, they are committed without waiting for the group's end.
_MAX_UNCOMMITTED_BYTES = 16 * 2**20
#: More waiting messages than this are a backlog, and no longer a burst.
_BACKLOG_MESSAGES = 5_000


class Worker(Runner):
    """Runs the sites whose partitions Kafka's consumer group assigns to this process.

    `url` is where the other workers reach it.
    """

    def __init__(
        self,
        journal: Journal,
        broker: Broker,
        url: str,
        clock: Callable[[], float] = time.time,
        sinks: Sequence[Sink] = (),
    ) -> None:
        if not journal.belongs_to_worker() and journal.ends():
            raise InputError(
                f"{journal.path.parent}: holds the journal of `serve`; docs/deploy.md says how to move it"
            )
        topics.create_missing(broker, topics.ALL)
        self._writer = Writer(broker)
        self.key = secrets.token_hex(32)
        self._assignment = PartitionAssignment(journal, self._writer.partition_count(topics.JOURNAL))
        self._directory = Directory(
            broker,
            self._writer,
            Peer(url, self.key),
            self._assignment.partition_count,
            self._assignment.assigned_numbers,
        )
        super().__init__(journal, clock, [TopicSink(broker), *sinks])
        self._waiters = Waiters()
        self._fatal_error: str | None = None
        self._uncommitted_bytes = 0
        self._processors = Processors(broker, self)
        self._start()
        self._processors.start()

    def ingest(self, arrivals: Sequence[Arrival]) -> "Future[IngestReceipt]":
        """Appends one entry for each site of the batch. The receipt comes once all are folded and durable."""
        receipt = IngestReceipt()
        unfolded_indices = defaultdict[str, list[int]](list)
        for index, arrival in enumerate(arrivals):
            unfolded_indices[arrival.site].append(index)

        def begin(on_result: Callable[[IngestReceipt], None], on_error: Callable[[Exception], None]) -> None:
            def on_folded(name: str, site_receipt: IngestReceipt) -> None:
                receipt.include(site_receipt, unfolded_indices.pop(name))
                if not unfolded_indices:
                    on_result(receipt)

            for name, indices in unfolded_indices.items():
                self._assignment.check_site(name)
                messages = Messages.of([vet_extensions(arrivals[index]) for index in indices])
                self._append(name, messages, partial(on_folded, name), on_error)
            if not unfolded_indices:  # The batch is empty.
                on_result(receipt)

        return self._submit_request(begin)

    def command(self, name: str, action: Callable[[Site], T]) -> "Future[T]":
        """Applies an action through the journal topic. It must be `Approve` or be listed in `entries`."""

        def begin(on_result: Callable[[Any], None], on_error: Callable[[Exception], None]) -> None:
            site = self._existing_site(name)
            if isinstance(action, Approve):
                append = partial(self._append, name, on_error=on_error)
                approve(action, site, append, on_result, on_error)
            else:
                self._append(name, action, on_result, on_error)

        return self._submit_request(begin)

    def execute(self, site: StoredSite, action: Callable[[Site], T], on_result: Callable[[T], None]) -> None:
        self._append(site.twin.site, action, on_result)

    def peer_for(self, site: str) -> Peer | None:
        return self._owner_of(self._assignment.number_of(site))

    def peers(self) -> set[Peer]:
        owners = map(self._owner_of, range(self._assignment.partition_count))
        return {owner for owner in owners if owner}

    def site_names(self) -> "Future[set[str]]":
        self._assignment.check_all()
        return super().site_names()

    def has_backlog(self) -> bool:
        return sum(self._processors.lag.values()) > _BACKLOG_MESSAGES

    def fault(self) -> str | None:
        return self._fatal_error or super().fault()

    def not_ready_reason(self) -> str | None:
        if self.fault():
            return super().not_ready_reason()
        return (
            self._assignment.not_ready_reason() or self._processors.stall_reason or super().not_ready_reason()
        )

    def update_gauges(self) -> "Future[None]":
        for topic, lag in self._processors.lag.items():
            self.metrics.lag.labels(topic).set(lag)
        for state, count in self._assignment.count_by_state().items():
            self.metrics.partitions.labels(state).set(count)
        return super().update_gauges()

    def stop(self) -> None:
        if not self._fatal_error:
            super().stop()
            self._directory.stop()
            self._writer.close(patience=2)

    # The stream processors call these. `WorkerStages` describes them.

    def take_in(self, records: list[KafkaRecord]) -> None:
        bodies = entry_bodies((record.origin, record.value) for record in records)
        writes = []
        for site, body in bodies:
            writes += self._write(Entry(new_id(), site, self.clock(), body))
        wait_for(writes)

    def fold(self, records: list[KafkaRecord]) -> "Future[None]":
        def run() -> None:
            for record in records:
                if partition := self._assignment.partitions.get(record.partition):
                    self._fold_record(partition, record)

        return self.submit(run, writes=True)

    def revoke_partitions(self) -> None:
        self._assignment.revoke()

    def assign_partitions(self, partitions: set[int]) -> None:
        claim_ids = self._assignment.assign(partitions)
        self.submit(partial(self._adopt_partitions, claim_ids), writes=True)

    def resume_at(self, partition: int, committed: int) -> int:
        return self._assignment.resume_at(partition, committed)

    def give_up(self, reason: str) -> None:
        self._fatal_error = self._fatal_error or reason

    # The rest runs on the runner's thread, unless it says otherwise.

    def _adopt_partitions(self, claim_ids: dict[int, str]) -> None:
        """Brings the loaded sites into line with a new assignment, given as the claim for each partition."""
        number_of = self._assignment.number_of
        # 1. Put away the sites that have gone to other workers, ready for their return.
        self._commit_all()
        moved_sites = [site for name, site in self._sites.items() if number_of(name) not in claim_ids]
        if moved_sites:
            self._save_snapshots(moved_sites)
        self._unload_sites([site.twin.site for site in moved_sites])
        self._waiters.fail(
            lambda waiter: number_of(waiter.site) not in claim_ids, "the site has moved to another worker"
        )
        # 2. Load the sites of the new partitions from the file, as far as that has them.
        new_numbers = self._assignment.keep_only(claim_ids)
        self._load_sites(lambda name: number_of(name) in new_numbers)
        for name in self._sites:
            self._assignment.partitions[number_of(name)].sites.add(name)
        # 3. Write a claim to each partition, which is up to date once its claim has come back.
        for number, claim_id in claim_ids.items():
            partition = self._assignment.partitions[number]
            (write,) = self._write(Entry(claim_id, partition.spare_site, self.clock(), Claim()))
            write.add_done_callback(partial(_halt_if_topic_is_shorter, partition, partition.next_offset))
        log.info("Partitions were assigned.", extra={"facts": {"partitions": sorted(claim_ids)}})

    def _fold_record(self, partition: Partition, record: KafkaRecord) -> None:
        try:
            if entry := partition.read(record):
                self._fold_entry(partition, entry, self._assignment.is_new(record))
                self._uncommitted_bytes += entry.size
        except OSError:
            raise
        except Exception as error:
            # Raising would end every worker that reads this entry, and with it the sites of all other
            # partitions. So only this partition halts.
            log.exception("An entry cannot be folded.", extra={"facts": {"entry": record.origin}})
            self._unload_sites(list(partition.sites & self._sites.keys()))
            partition.halt_and_roll_back(
                f"its entry {record.offset} meets a fault in plantwin ({type(error).__name__})"
            )
        if self._uncommitted_bytes > _MAX_UNCOMMITTED_BYTES:
            self._commit_all()

    def _unload_sites(self, names: list[str]) -> None:
        for name in names:
            self._state_stores.clear(name)
            del self._sites[name]

    def _commit_all(self) -> None:
        self._commit([site for site in self._sites.values() if site.unwritten])

    def _fold_entry(self, partition: Partition, entry: Entry, is_new: bool) -> None:
        """Folds an entry and tells its waiter, if it has one. The metrics count it only if it `is_new`."""
        if isinstance(entry.body, Claim):
            self._assignment.note_claim(partition, entry.id)
            return
        waiter = self._waiters.pop(entry.id, None)
        try:
            if isinstance(entry.body, Messages):
                result = self._fold_messages(partition, entry, is_new)
            else:
                result = self._fold_command(entry, is_new)
        except (Conflict, NotFound) as refusal:
            if waiter and waiter.on_error:
                waiter.on_error(refusal)
        else:
            if waiter:
                waiter.on_result(result)

    def _fold_messages(self, partition: Partition, entry: Entry, is_new: bool) -> IngestReceipt:
        name = entry.site
        arrivals = entry.body.arrivals(name)
        if name not in partition.sites and len(partition.sites) >= MAX_SITES:
            name = partition.spare_site
            reason = f"site: is new, and a partition holds at most {MAX_SITES:,} sites"
            arrivals = [arrival._replace(site=name, event=None, reason=reason) for arrival in arrivals]
        partition.sites.add(name)
        receipt = ingest(arrivals, self._open_site, entry.time, are_vetted=True)
        if is_new:
            self.after_commit(partial(self.metrics.count_events, receipt))
        return receipt

    def _fold_command(self, entry: Entry, is_new: bool) -> Any:
        # Commands are folded while the partition is being rebuilt too, so this skips the check for that.
        site = super()._existing_site(entry.site)
        site.tick(entry.time)
        version_before = site.twin.proposals.version
        result = entry.body(site)
        if is_new and site.twin.proposals.version > version_before:
            self._count_release(site)
        return result

    def _submit_request(
        self, begin: Callable[[Callable[[T], None], Callable[[Exception], None]], None]
    ) -> "Future[T]":
        """Runs `begin` on the runner's thread, with one callback for the result and one for an error.

        The first call of either settles the future, once the group in which it was made is durable. Any
        thread may call this method.
        """
        answer: Future[T] = Future()
        answer.set_running_or_notify_cancel()

        def settle_if_open(set_outcome: Callable[[Any], None], outcome: Any) -> None:
            if not answer.done():
                set_outcome(outcome)

        def on_result(result: T) -> None:
            self.after_commit(partial(settle_if_open, answer.set_result, result))

        def on_error(error: Exception) -> None:
            self.after_commit(partial(settle_if_open, answer.set_exception, error))

        def on_begun(begun: "Future[None]") -> None:
            if error := begun.exception():
                settle_if_open(answer.set_exception, error)

        self.submit(partial(begin, on_result, on_error), writes=True).add_done_callback(on_begun)
        return answer

    def _append(
        self,
        site: str,
        body: Any,
        on_result: Callable[[Any], None],
        on_error: Callable[[Exception], None] | None = None,
    ) -> None:
        """Writes an entry to the journal topic. One of the callbacks follows when it has been folded."""
        entry = Entry(new_id(), site, self.clock(), body)
        self._waiters[entry.id] = Waiter(site, on_result, on_error, time.monotonic())
        self._write(entry)

    def _write(self, entry: Entry) -> "list[Future[int]]":
        """Writes an entry, from any thread. A write that fails for good ends the process."""
        number = self._assignment.number_of(entry.site)
        writes = [self._writer.write(topics.JOURNAL, entry.site, value, number) for value in encode(entry)]
        for write in writes:
            write.add_done_callback(self._give_up_if_failed)
        return writes

    def _give_up_if_failed(self, write: "Future[int]") -> None:
        if error := write.exception():
            self.give_up(str(error))

    def _process_group(self, group: list[Any]) -> None:
        if self.write_error:
            raise OSError(self.write_error)
        cutoff = time.monotonic() - _REQUEST_TIMEOUT_SECONDS
        self._waiters.fail(
            lambda waiter: bool(waiter.on_error) and waiter.appended_at < cutoff, "the broker does not answer"
        )
        super()._process_group(group)

    def _commit(self, changed_sites: list[StoredSite]) -> None:
        self._uncommitted_bytes = 0
        if offsets := self._assignment.take_offsets():
            # 1. Store the lines and the offsets in one transaction, so that each entry is folded once.
            with self.metrics.commit_seconds.time():
                self.journal.append([site.take_batch() for site in changed_sites], offsets)
            # 2. Only then may reading resume from these offsets after a rebalance.
            self._assignment.note_stored(offsets)

    def _on_write_failure(self, error: Exception) -> None:
        self.give_up(f"the journal cannot be written: {error}")

    def _drain(self) -> None:
        self._processors.stop()

    def _active_sites(self) -> Iterable[StoredSite]:
        partitions = self._assignment.live_partitions()
        return [self._sites[name] for partition in partitions for name in partition.sites]

    def _existing_site(self, name: str) -> StoredSite:
        self._assignment.check_site(name)
        return super()._existing_site(name)

    def _owner_of(self, number: int) -> Peer | None:
        """Returns the other worker that has a partition, or None if it is live here. Any thread may ask."""
        if number not in self._assignment.assigned_numbers():
            peer = self._directory.owner_of(number)
            if peer:
                return peer
        self._assignment.check_partition(number)
        return None


def _halt_if_topic_is_shorter(partition: Partition, next_offset: int, write: "Future[int]") -> None:
    """Halts a partition whose claim lands at an offset that has been read. The topic must be another one."""
    if not write.exception() and write.result() < next_offset:
        partition.halt_as_foreign()
