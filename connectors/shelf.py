"""The twins' shelves, in one scratch SQLite file that lasts as long as the process.

SQLite, since the shelves are asked for single keys, each of which would cost DuckDB about a millisecond.
"""

import marshal
import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from connectors.journal import JournalError
from twin_state.shelf import Shelf

FILE_NAME = "shelf.scratch"

# Nothing is ever committed, so SQLite writes only what overflows its cache, here of 8 MB.
_SCHEMA = """
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    PRAGMA cache_size = -8000;
    CREATE TABLE items (drawer INTEGER, key BLOB, value BLOB, UNIQUE (drawer, key));
"""


class Shelves:
    """One thread at a time may use them."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._connection: sqlite3.Connection | None = None
        self._numbers: dict[tuple[str, str], int] = {}

    def of(self, site: str) -> Shelf:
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

    def run(self, statement: str, parameters: Any, many: bool = False) -> list[Any]:
        try:
            if self._connection is None:
                self._path.unlink(missing_ok=True)
                self._connection = sqlite3.connect(self._path, check_same_thread=False)
                self._connection.executescript(_SCHEMA)
            run = self._connection.executemany if many else self._connection.execute
            return run(statement, parameters).fetchall()
        except sqlite3.Error as error:
            raise JournalError(f"{self._path}: {error}") from error

    def _drawer(self, site: str, name: str) -> "_Drawer":
        number = self._numbers.setdefault((site, name), len(self._numbers))
        if self._connection:
            self.run("DELETE FROM items WHERE drawer = ?", (number,))
        return _Drawer(self, number)


class _Drawer:
    def __init__(self, shelves: Shelves, number: int) -> None:
        self._run, self._number = shelves.run, number

    def __contains__(self, key: Any) -> bool:
        return bool(self._run("SELECT 1 FROM items WHERE drawer = ? AND key = ?", self._place(key)))

    def __iter__(self) -> Iterator[Any]:
        query, last = "SELECT key FROM items WHERE drawer = ? AND key > ? ORDER BY key LIMIT 1000", b""
        while rows := self._run(query, (self._number, last)):
            yield from (marshal.loads(key) for (key,) in rows)
            (last,) = rows[-1]

    def get(self, key: Any) -> Any:
        rows = self._run("SELECT value FROM items WHERE drawer = ? AND key = ?", self._place(key))
        return pickle.loads(rows[0][0]) if rows else None

    def put(self, items: Iterable[tuple[Any, Any]]) -> None:
        if rows := [(*self._place(key), pickle.dumps(value, -1)) for key, value in items]:
            self._run("INSERT OR REPLACE INTO items VALUES (?, ?, ?)", rows, many=True)

    def delete(self, key: Any) -> None:
        self._run("DELETE FROM items WHERE drawer = ? AND key = ?", self._place(key))

    def _place(self, key: Any) -> tuple[int, bytes]:
        # Later versions of marshal write a string differently when it is interned or shared.
        return self._number, marshal.dumps(key, 2)
