"""Stores samples of what a release writes: `python -m tests.compatibility.write_samples VERSION`."""

import argparse
import io
import json
import sys
import tarfile
import time
import zlib
from base64 import b64encode
from contextlib import closing
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from connectors.kafka.parts import Part
from connectors.kafka.reader import Reader
from streams.worker.entries import Entry, MessagePart, Messages, encode
from tests.compatibility import releases
from tests.compatibility.command_line import output_of
from tests.compatibility.sample_day import create_token, live_through_the_day
from tests.compatibility.sample_questions import answers_of, rows_of_views, steady_routes, topic_names
from tests.compatibility.stored_files import write_bytes, write_json
from tests.support.cluster import cluster_in, get
from tests.support.served import ServiceProcess, eventually, live_event
from twin_state.commands.loop_commands import FailReview, StartReview

_REVIEW_ERROR = "MemoryError: out of memory"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", help="The version of the code that is checked out, such as 0.2.0.")
    target = releases.RELEASES / parser.parse_args().version
    if (target / releases.DATA_FOLDER).exists():
        sys.exit(f"{target} has its samples. What a release has written is not written again.")

    with TemporaryDirectory() as folder, cluster_in(Path(folder), partitions=1) as cluster:
        _store_journal_topic(cluster, target)
        _store_data_folder(cluster, Path(folder), target)
    print(f"Wrote the samples in {target}.")


def _store_data_folder(cluster, scratch_folder, target):
    """The broker is the service's outlet, so that deliveries are journaled too."""
    command = ["serve", "--broker", cluster.address]
    with ServiceProcess(scratch_folder / "data", command, env=cluster.environment) as service:
        service.wait_until_ready()
        tokens = {role: create_token(service, f"old-{role}", role) for role in ("planner", "viewer")}
        live_through_the_day(service)
        # A clean stop saves a snapshot. What only memory holds, such as a scenario's plan, is gone after it.
        assert service.stop() == 0
        service.start()
        routes = answers_of(service, steady_routes(service))
        journal = service.journal()
        assert service.stop() == 0

    answers = {"tokens": tokens, "routes": routes, "journal": journal, "views": rows_of_views(service.data)}
    write_json(target / releases.ANSWERS, answers)
    backup = scratch_folder / "backup.duckdb"
    output_of("journal", "backup", "--data", service.data, "--out", backup)
    write_bytes(target / releases.BACKUP, backup.read_bytes())
    write_bytes(target / releases.DATA_FOLDER, _archive_of(service.data))


def _archive_of(data_folder):
    def without_owner(member):
        return member.replace(uid=0, gid=0, uname="", gname="")

    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for name in ("journal.duckdb", "tokens"):
            archive.add(data_folder / name, name, filter=without_owner)
    return content.getvalue()


def _store_journal_topic(cluster, target):
    _write_entries_that_cannot_be_provoked(cluster)
    worker = cluster.worker()
    live_through_the_day(worker)
    _publish_messages(cluster, worker)

    sites = worker.client.get("/api/v1/sites").raise_for_status().json()
    journals = "".join(get(worker, site, "journal") for site in sites)
    assert _REVIEW_ERROR in journals, "The entry about a failed review has had no effect."
    worker.stop()
    with closing(Reader(cluster.broker, "journal")) as reader:
        entries = b"".join(entry + b"\n" for entry in reader.read_to_end())
    write_bytes(target / releases.TOPIC_ENTRIES, entries)
    write_bytes(target / releases.TOPIC_JOURNAL, journals.encode())
    write_json(target / releases.TOPIC_NAMES, topic_names(cluster))


def _write_entries_that_cannot_be_provoked(cluster):
    """A review fails only by a fault in the code, and a worker cuts up only an entry of about a megabyte."""

    def encoded(entry_id, body):
        (message,) = encode(Entry(entry_id, "troubled", time.time(), body))
        return message

    plant = live_event("plant.configured", resources=[{"id": "Lathe"}]) | {"site": "troubled"}
    whole_entry = encoded("whole", Messages([(None, json.dumps(plant))]))
    pieces = [MessagePart(Part(**part)) for part in _two_parts_of(whole_entry)]
    # The journal's opening, the plant and a tick come before the review.
    review_position = 4
    bodies = [*pieces, StartReview(), FailReview(review_position, _REVIEW_ERROR)]
    for number, body in enumerate(bodies):
        cluster.writer.write("journal", "troubled", encoded(f"entry-{number}", body)).result()


def _publish_messages(cluster, worker):
    """A producer sends an event whole, another in parts, and bytes that are no text."""
    counts_before = worker.read("status")["events"]
    cluster.publish(live_event("material.counted", material="steel", quantity=11))
    event = live_event("material.counted", material="steel", quantity=10)
    for part in _two_parts_of(json.dumps(event).encode()):
        message = live_event("plantwin.part", **part) | {"site": "default"}
        cluster.writer.write("materials", "default", json.dumps(message).encode()).result()
    cluster.writer.write("materials", "default", b"\xff\x00 no event").result()

    eventually(lambda: worker.read("status")["events"]["accepted"] == counts_before["accepted"] + 2)
    eventually(lambda: cluster.read("dead-letters", holding=b"base64"))


def _two_parts_of(message):
    packed = zlib.compress(message)
    halves = (packed[: len(packed) // 2], packed[len(packed) // 2 :])
    return [
        {"of": sha256(packed).hexdigest(), "index": index, "count": 2, "base64": b64encode(half).decode()}
        for index, half in enumerate(halves)
    ]


if __name__ == "__main__":
    main()
