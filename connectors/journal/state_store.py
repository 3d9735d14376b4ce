"""Keeps the twins' state stores in one scratch SQLite file, which lasts as long as the process.

It is SQLite because the stores are asked for single keys, each of which would cost DuckDB about a
millisecond. Each call to SQLite gives up the GIL and may wait long to get it back, so there are as few calls
as possible: rows are inserted in bulk, and a Bloom filter (Bloom, 1970) answers for most absent keys.
"""

import marshal
import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from connectors.journal.database import JournalError
from twin_state.store.state_store import StateStore

FILE_NAME = "shelf.scratch"

# Nothing is ever committed, so SQLite writes only what overflows its cache, here of 8 MB.
_SCHEMA = """
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    PRAGMA cache_size = -8000;
    CREATE TABLE items (drawer INTEGER, key BLOB, value BLOB, UNIQUE (drawer, key));
"""
_ROWS_PER_INSERT = 300
#: The size of the Bloom filter. It rules out nearly all absent keys, up to some ten million present ones.
_FILTER_BITS = 2**26

#: The number of a section, and a key of that section as bytes.
_RowKey = tuple[int, bytes]


class SqliteStateStores:
    """The state stores of all sites of one runner. One thread at a time may use them."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._connection: sqlite3.Connection | None = None
        #: By site and name, the number that a section's rows have in the column `drawer`.
        self._section_numbers: dict[tuple[str, str], int] = {}
        self._bloom_filter = bytearray()

    def of(self, site: str) -> StateStore:
        """Returns the state store of one site."""
        return partial(self._empty_section, site)

    def clear(self, site: str) -> None:
        names = [name for owner, name in self._section_numbers if owner == site]
        for name in names:
            self._empty_section(site, name)

    def close(self) -> None:
        """Throws everything away. The stores can be used again afterwards."""
        if self._connection:
            with suppress(sqlite3.Error):
                self._connection.close()
        self._connection = None
        self._path.unlink(missing_ok=True)

    def add_to_filter(self, row_key: _RowKey) -> None:
        """Sets a key's two bits in the Bloom filter. Both come from one hash."""
        if not self._bloom_filter:
            self._bloom_filter = bytearray(_FILTER_BITS // 8)
        for bit in divmod(hash(row_key) % _FILTER_BITS**2, _FILTER_BITS):
            self._bloom_filter[bit >> 3] |= 1 << (bit & 7)

    def may_contain(self, row_key: _RowKey) -> bool:
        """Asks the Bloom filter. False means that the key is certainly absent."""
        bits = self._bloom_filter
        if not bits:
            return False
        first, second = divmod(hash(row_key) % _FILTER_BITS**2, _FILTER_BITS)
        return bool((bits[first >> 3] >> (first & 7)) & (bits[second >> 3] >> (second & 7)) & 1)

    def execute(self, statement: str, parameters: Any) -> list[Any]:
        """Runs a statement and returns its rows. The first one creates the file afresh."""
        try:
            if self._connection is None:
                self._path.unlink(missing_ok=True)
                self._connection = sqlite3.connect(self._path, check_same_thread=False)
                self._connection.executescript(_SCHEMA)
            return self._connection.execute(statement, parameters).fetchall()
        except sqlite3.Error as error:
            raise JournalError(f"{self._path}: {error}") from error

    def _empty_section(self, site: str, name: str) -> "_SqliteSection":
        number = self._section_numbers.setdefault((site, name), len(self._section_numbers))
        if self._connection:
            self.execute("DELETE FROM items WHERE drawer = ?", (number,))
        return _SqliteSection(self, number)


class _SqliteSection:
    """A `StoreSection` whose keys are marshalled and whose values are pickled."""

    def __init__(self, stores: SqliteStateStores, number: int) -> None:
        self._stores = stores
        self._execute = stores.execute
        self._number = number

    def __contains__(self, key: Any) -> bool:
        return bool(self._select("1", key))

    def __iter__(self) -> Iterator[Any]:
        query = "SELECT key FROM items WHERE drawer = ? AND key > ? ORDER BY key LIMIT 1000"
        last_key = b""
        while rows := self._execute(query, (self._number, last_key)):
            yield from (marshal.loads(key) for (key,) in rows)
            (last_key,) = rows[-1]

    def get(self, key: Any) -> Any:
        rows = self._select("value", key)
        return pickle.loads(rows[0][0]) if rows else None

    def put(self, items: Iterable[tuple[Any, Any]]) -> None:
        items = iter(items)
        while chunk := list(islice(items, _ROWS_PER_INSERT)):
            parameters: list[Any] = []
            for key, value in chunk:
                row_key = self._row_key(key)
                self._stores.add_to_filter(row_key)
                parameters += (*row_key, pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
            placeholders = ",".join(["(?,?,?)"] * len(chunk))
            self._execute("INSERT OR REPLACE INTO items VALUES " + placeholders, parameters)

    def delete(self, key: Any) -> None:
        self._execute("DELETE FROM items WHERE drawer = ? AND key = ?", self._row_key(key))

    def _select(self, column: str, key: Any) -> list[Any]:
        row_key = self._row_key(key)
        if not self._stores.may_contain(row_key):
            return []
        return self._execute(f"SELECT {column} FROM items WHERE drawer = ? AND key = ?", row_key)

    def _row_key(self, key: Any) -> _RowKey:
        # Versions of marshal after 2 write a string differently when it is interned or shared.
        return self._number, marshal.dumps(key, 2)
