"""The twins' shelves, in one scratch SQLite file that lasts as long as the process.

SQLite, since the shelves are asked for single keys, each of which would cost DuckDB about a millisecond.
Each call to it gives up the GIL, and may wait long to get it back, so there are as few as can be.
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
_ROWS_AT_ONCE = 300
#: Of the Bloom filter that answers for nearly all absent keys, up to some ten million present ones.
_BITS = 2**26


class SqliteStateStores:
    """One thread at a time may use them."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._connection: sqlite3.Connection | None = None
        self._numbers: dict[tuple[str, str], int] = {}
        self._filter = bytearray()

    def of(self, site: str) -> StateStore:
        return partial(self._drawer, site)

    def clear(self, site: str) -> None:
        for name in [name for each, name in self._numbers if each == site]:
            self._drawer(site, name)

    def close(self) -> None:
        """Throws everything away. They can be used again."""
        if self._connection:
            with suppress(sqlite3.Error):
                self._connection.close()
        self._connection = None
        self._path.unlink(missing_ok=True)

    def note(self, place: tuple[int, bytes]) -> None:
        self._filter = self._filter or bytearray(_BITS // 8)
        for bit in divmod(hash(place) % _BITS**2, _BITS):
            self._filter[bit >> 3] |= 1 << (bit & 7)

    def may_have(self, place: tuple[int, bytes]) -> bool:
        first, second = divmod(hash(place) % _BITS**2, _BITS)
        bits = self._filter
        return bool(bits and bits[first >> 3] >> (first & 7) & bits[second >> 3] >> (second & 7) & 1)

    def run(self, statement: str, parameters: Any) -> list[Any]:
        try:
            if self._connection is None:
                self._path.unlink(missing_ok=True)
                self._connection = sqlite3.connect(self._path, check_same_thread=False)
                self._connection.executescript(_SCHEMA)
            return self._connection.execute(statement, parameters).fetchall()
        except sqlite3.Error as error:
            raise JournalError(f"{self._path}: {error}") from error

    def _drawer(self, site: str, name: str) -> "_Drawer":
        number = self._numbers.setdefault((site, name), len(self._numbers))
        if self._connection:
            self.run("DELETE FROM items WHERE drawer = ?", (number,))
        return _Drawer(self, number)


class _Drawer:
    def __init__(self, shelves: SqliteStateStores, number: int) -> None:
        self._shelves, self._run, self._number = shelves, shelves.run, number

    def __contains__(self, key: Any) -> bool:
        return bool(self._select("1", key))

    def __iter__(self) -> Iterator[Any]:
        query, last = "SELECT key FROM items WHERE drawer = ? AND key > ? ORDER BY key LIMIT 1000", b""
        while rows := self._run(query, (self._number, last)):
            yield from (marshal.loads(key) for (key,) in rows)
            (last,) = rows[-1]

    def get(self, key: Any) -> Any:
        rows = self._select("value", key)
        return pickle.loads(rows[0][0]) if rows else None

    def put(self, items: Iterable[tuple[Any, Any]]) -> None:
        items = iter(items)
        while chunk := list(islice(items, _ROWS_AT_ONCE)):
            fields: list[Any] = []
            for key, value in chunk:
                self._shelves.note(place := self._place(key))
                fields += (*place, pickle.dumps(value, -1))
            self._run("INSERT OR REPLACE INTO items VALUES " + ",".join(["(?,?,?)"] * len(chunk)), fields)

    def delete(self, key: Any) -> None:
        self._run("DELETE FROM items WHERE drawer = ? AND key = ?", self._place(key))

    def _select(self, column: str, key: Any) -> list[Any]:
        if not self._shelves.may_have(place := self._place(key)):
            return []
        return self._run(f"SELECT {column} FROM items WHERE drawer = ? AND key = ?", place)

    def _place(self, key: Any) -> tuple[int, bytes]:
        # Later versions of marshal write a string differently when it is interned or shared.
        return self._number, marshal.dumps(key, 2)
