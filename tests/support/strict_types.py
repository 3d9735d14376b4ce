"""Holds JSON against the `TypedDict` that is meant to describe it."""

import json
from functools import cache
from typing import Annotated

from pydantic import Field, TypeAdapter

from twin_state.messages.records import Record, record_in

_TAGGED_RECORD = Annotated[Record, Field(discriminator="type")]
_adapter = cache(TypeAdapter)


def assert_is(document_type, document):
    """Fails on a key that is undeclared or missing, and on a value of another type, at any depth."""
    _adapter(document_type).validate_json(json.dumps(document), strict=True, extra="forbid")


def assert_records_fit_their_types(lines):
    """Checks each record among a journal's lines. Returns the types of record that it has met."""
    records = [record for record in map(record_in, lines) if record]
    for record in records:
        assert_is(_TAGGED_RECORD, record)
    return {record["type"] for record in records}
