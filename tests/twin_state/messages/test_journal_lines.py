"""Python and SQL agree on which lines of a journal are records, whatever an event pretends to be."""

import json
from contextlib import closing
from pathlib import Path

import duckdb
import pytest

from connectors.journal.database import Journal, LineBatch
from twin_state.messages.events import Event
from twin_state.messages.journal_lines import UnreadableLine, read_line
from twin_state.messages.records import RecordType, make_record

STORED = Path(__file__).parents[2] / "streams" / "worker" / "stored" / "journal-1.jsonl"


def compact(document):
    return json.dumps(document, separators=(",", ":"))


def disguised(record_text):
    """Returns an event that holds all of a record, and after it the keys that intake goes by."""
    return (
        record_text[:-1] + ',"type":"order.cancelled","data":{"id":"none","type":"plantwin.plan.released"}}'
    )


def test_the_views_and_the_search_for_outputs_tell_records_from_events_as_python_does(tmp_path):
    bare_records = [compact(make_record("default", 1, record_type, 1e9, {})) for record_type in RecordType]
    texts = [*STORED.read_text().splitlines(), *bare_records, *map(disguised, bare_records)]
    lines = dict(enumerate(map(read_line, texts), 1))
    events = [position for position, line in lines.items() if isinstance(line, Event)]
    records = [(position, line["type"]) for position, line in lines.items() if position not in events]
    assert events[-len(RecordType) :] == list(lines)[-len(RecordType) :]

    with closing(Journal(tmp_path)) as journal:
        journal.append([LineBatch("default", 0, texts)])
        for wanted in RecordType:
            candidates = journal.find_records("default", 0, len(texts), [wanted], len(texts))
            assert {position for position, record_type in records if record_type == wanted} <= set(candidates)
    with duckdb.connect(journal.path, read_only=True) as database:
        assert database.execute("SELECT position, type FROM records").fetchall() == records
        event_rows = database.execute("SELECT position FROM events").fetchall()
        assert [position for (position,) in event_rows] == events


def test_a_line_that_is_neither_says_what_is_wrong_with_it_as_an_event():
    with pytest.raises(UnreadableLine, match="type: unknown type"):
        read_line('{"type": "plantwin"}')
