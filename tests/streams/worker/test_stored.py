"""What a release has left in the journal topic gives the same journal in every later one."""

from pathlib import Path

import pytest

from streams.worker.entries import decode
from tests.support.cluster import cluster_in, get
from tests.support.plants import job, op, plant
from tests.support.story import Story

pytestmark = pytest.mark.slow

STORED = Path(__file__).parent / "stored"


def test_entries_of_format_1_give_the_lines_that_they_gave_then(tmp_path):
    with cluster_in(tmp_path, partitions=1) as cluster:
        for entry in (STORED / "entries-1.jsonl").read_bytes().splitlines():
            cluster.writer.write("journal", "default", entry).result()
        journal = get(cluster.worker(), "default", "journal")
        assert journal.startswith((STORED / "journal-1.jsonl").read_text())


def test_the_entry_that_format_2_added_gives_its_record():
    site = Story(plant(job(op("A", "M1", 600)))).site
    decode((STORED / "entries-2.jsonl").read_bytes()).body(site)
    assert [site.unwritten[-1][key] for key in ("type", "data")] == [
        "plantwin.scenario.solved",
        {"id": "s1", "revision": 2, "name": "M3 out", "seed": 7, "evaluations": 100, "by": "assistant"},
    ]
