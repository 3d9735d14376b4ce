"""The releases whose promises are kept. Each has a folder under `stored/releases/`, named for its version."""

from tests.compatibility.stored_files import STORED

RELEASES = STORED / "releases"

#: The files in a release's folder.
SURFACE = "surface.json.gz"
DATA_FOLDER = "data-folder.tar.gz"
BACKUP = "backup.duckdb.gz"
ANSWERS = "answers.json.gz"
TOPIC_ENTRIES = "topic-entries.jsonl.gz"
TOPIC_JOURNAL = "topic-journal.jsonl.gz"
TOPIC_NAMES = "topic-names.json"


def releases_with(file_name):
    """Returns the versions that have this file, of which there must be at least one."""
    versions = sorted(path.parent.name for path in RELEASES.glob(f"*/{file_name}"))
    assert versions, f"No release has stored its {file_name}."
    return versions
