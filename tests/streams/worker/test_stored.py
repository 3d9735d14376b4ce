"""What a release has left in the journal topic gives the same journal in every later one."""

from pathlib import Path

from tests.cluster import cluster_in, get

STORED = Path(__file__).parent / "stored"


def test_entries_of_format_1_give_the_lines_that_they_gave_then(tmp_path):
    with cluster_in(tmp_path, partitions=1) as cluster:
        for entry in (STORED / "entries-1.jsonl").read_bytes().splitlines():
            cluster.writer.write("journal", "default", entry).result()
        assert get(cluster.worker(), "default", "journal").startswith(
            (STORED / "journal-1.jsonl").read_text()
        )
