"""The journal's file keeps lines as they were written, and refuses what it cannot open."""

from contextlib import closing

import duckdb
import pytest

from connectors.journal.database import FILE_NAME, Journal, JournalError, LineBatch
from core.errors import InputError
from core.limits import MAX_BODY_BYTES

pytestmark = pytest.mark.slow


def test_lines_come_back_as_written_and_sites_stay_apart(tmp_path):
    lines = [f"line {number}: '); DROP TABLE journal; -- ü" for number in range(500)]
    with closing(Journal(tmp_path)) as journal:
        journal.append([LineBatch("a", 0, lines[:300]), LineBatch("b'", 0, ["other"])])
        journal.append([LineBatch("a", 300, lines[300:])])
    with closing(Journal(tmp_path, read_only=True)) as journal:
        assert journal.ends() == {"a": 500, "b'": 1}
        assert list(journal.lines("a", 10, 500)) == lines[10:]


def test_a_line_of_three_times_the_largest_body_is_stored(tmp_path):
    line = "0123456789" * (3 * MAX_BODY_BYTES // 10)
    with closing(Journal(tmp_path)) as journal:
        journal.append([LineBatch("a", 0, ["small", line])])
        journal.checkpoint()
        assert list(journal.lines("a", 0, 2)) == ["small", line]


def test_a_failed_group_leaves_nothing(tmp_path):
    with closing(Journal(tmp_path)) as journal:
        with pytest.raises(JournalError):
            journal.append([LineBatch("a", 0, ["fine"]), LineBatch(None, 0, ["no site"])])
        assert journal.ends() == {}


def test_a_journal_from_a_later_release_is_refused(tmp_path):
    Journal(tmp_path).close()
    with duckdb.connect(tmp_path / FILE_NAME) as connection:
        connection.execute("UPDATE store SET format = 99")
    with pytest.raises(InputError, match="has format 99; install a newer plantwin"):
        Journal(tmp_path)


def test_another_file_is_not_overwritten(tmp_path):
    (tmp_path / FILE_NAME).write_text("notes")
    with pytest.raises(InputError, match="cannot be opened as a journal"):
        Journal(tmp_path)
    assert (tmp_path / FILE_NAME).read_text() == "notes"
