"""What an earlier release left in the journal topic gives a worker the same journal today."""

import json
from collections import defaultdict

import pytest

from tests.compatibility.differences import first_difference
from tests.compatibility.releases import RELEASES, TOPIC_ENTRIES, TOPIC_JOURNAL, TOPIC_NAMES, releases_with
from tests.compatibility.sample_questions import topic_names
from tests.compatibility.stored_files import read_bytes, read_json
from tests.support.cluster import cluster_in, get

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("stored-journal-topic")]


@pytest.fixture(scope="module", params=releases_with(TOPIC_ENTRIES))
def release_folder(request):
    return RELEASES / request.param


@pytest.fixture(scope="module")
def cluster(release_folder, tmp_path_factory):
    """A broker whose journal topic holds the stored entries."""
    with cluster_in(tmp_path_factory.mktemp("cluster"), partitions=1) as running_cluster:
        for entry in read_bytes(release_folder / TOPIC_ENTRIES).splitlines():
            running_cluster.writer.write("journal", json.loads(entry)["site"], entry).result()
        yield running_cluster


def lines_by_site(journal_path):
    lines = defaultdict(list)
    for line in read_bytes(journal_path).decode().splitlines():
        lines[json.loads(line).get("site", "default")].append(line)
    return lines


def test_a_worker_folds_the_entries_into_the_very_lines_that_they_gave_then(release_folder, cluster):
    stored_lines = lines_by_site(release_folder / TOPIC_JOURNAL)
    assert sorted(stored_lines) == ["default", "troubled", "waiting"]
    worker = cluster.worker()

    # The worker goes on planning, so only the beginning of each journal is known.
    folded_lines = {
        site: get(worker, site, "journal").splitlines()[: len(lines)] for site, lines in stored_lines.items()
    }

    assert first_difference(parsed(stored_lines), parsed(folded_lines)) is None
    assert first_difference(stored_lines, folded_lines) is None, "The same values are spelt otherwise."


def parsed(lines_of_sites):
    return {site: [json.loads(line) for line in lines] for site, lines in lines_of_sites.items()}


def test_the_topics_keep_their_names(release_folder, cluster):
    assert set(read_json(release_folder / TOPIC_NAMES)) - set(topic_names(cluster)) == set()
