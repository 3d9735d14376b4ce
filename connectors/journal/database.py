"""The journal of every site, and its snapshots, in one DuckDB file."""

import logging
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
from pydantic_core import from_json, to_json

from connectors.journal import offsets, views
from connectors.journal.offsets import PartitionOffset
from core.errors import InputError

log = logging.getLogger("plantwin")

FILE_NAME = "journal.duckdb"
#: Names the form of the tables. A release opens every earlier form.
STORE_FORMAT = 1

_SETTINGS: dict[str, Any] = {
    "storage_compatibility_version": "v1.4.0",
    "memory_limit": "256MB",
    # `checkpoint` is called between requests; DuckDB's own would fall inside someone's commit.
    "checkpoint_threshold": "128MB",
    # A checkpoint would otherwise merge its rows with earlier ones, and take longer each time.
    "max_vacuum_tasks": 0,
    "force_compression": "zstd",
    # The cores belong to the search.
    "threads": 1,
    "autoinstall_known_extensions": False,
}
_SCHEMA = f"""
    CREATE TABLE store AS SELECT {STORE_FORMAT} AS format;
    CREATE TABLE journal (site VARCHAR NOT NULL, position BIGINT NOT NULL, record VARCHAR NOT NULL);
    CREATE TABLE snapshots (site VARCHAR NOT NULL, format INTEGER NOT NULL, state BLOB NOT NULL);
    CREATE TABLE snapshot_events (site VARCHAR NOT NULL, position BIGINT NOT NULL, events BLOB NOT NULL);
"""
# One string that DuckDB splits goes in several times faster than a list that it must convert.
_APPEND = """
    INSERT INTO journal SELECT site, after + generate_subscripts(lines, 1), unnest(lines)
    FROM (SELECT unnest(?) AS site, unnest(?) AS after, string_split(unnest(?), chr(10)) AS lines)
"""
# The twin's own records are written without spaces.
_FIND = """
    SELECT position FROM journal WHERE site = ? AND position > ? AND position <= ?
    AND regexp_matches(record, ?) ORDER BY position LIMIT ?
"""
_PAGE = "SELECT record FROM journal WHERE site = ? AND position > ? AND position <= ? ORDER BY position"
_PAGE_BYTES = 4 * 2**20


def is_journal(path: Path) -> bool:
    """A data folder, its file, or a backup under any name."""
    try:
        if path.is_dir() or path.suffix.lower() == ".duckdb":
            return not path.is_dir() or (path / FILE_NAME).exists()
        if not path.is_file():  # Reading a pipe would use it up.
            return False
        with path.open("rb") as file:
            return file.read(12).endswith(b"DUCK")
    except OSError:
        return False


class JournalError(OSError):
    """The journal could not be read or written. Nothing of a failed write is kept."""


class Lines(NamedTuple):
    site: str
    #: The position of the line before the first.
    after: int
    lines: Sequence[str]


class Snapshot(NamedTuple):
    state: dict[str, Any]
    events: Iterator[list[Any]]


class Journal:
    """One thread writes. `lines` and `find` may be called from any."""

    def __init__(self, folder: Path, read_only: bool = False) -> None:
        """To be read only, `folder` may also be the file itself, such as a backup."""
        self.path, self._read_only = folder / FILE_NAME, read_only
        try:
            if read_only and folder.is_file():
                self.path = folder
            _check_path(self.path, needs_log=not read_only or Path(f"{self.path}.wal").exists())
            if not self.path.exists():
                if read_only:
                    raise InputError(f"{folder}: has no {FILE_NAME}; expected the --data folder of a service")
                _create(self.path)
            self._connection = duckdb.connect(self.path.absolute(), read_only, _SETTINGS)
            (found,) = self._connection.execute("SELECT max(format) FROM store").fetchall()[0]
        except (duckdb.Error, OSError) as error:
            if "set lock" in str(error):
                raise InputError(
                    f"{folder}: is in use by a running service; stop it, or read its journal with --url"
                ) from None
            raise InputError(f"{self.path}: cannot be opened as a journal: {error}") from None
        if found > STORE_FORMAT:
            self.close()
            raise InputError(f"{self.path}: has format {found}; install a newer plantwin to open it")
        if not read_only:
            self._renew_views()

    def close(self) -> None:
        with suppress(duckdb.Error):
            self._connection.close()

    def reopen(self) -> None:
        """After a failed write DuckDB may refuse everything until the file is opened again."""
        self.close()
        with _translated():
            self._connection = duckdb.connect(self.path.absolute(), self._read_only, _SETTINGS)

    def ends(self) -> dict[str, int]:
        """The position of each site's last line."""
        with _translated():
            query = "SELECT site, max(position) FROM journal GROUP BY site ORDER BY site"
            return dict(self._connection.execute(query).fetchall())

    def append(self, batches: Sequence[Lines], reached: Sequence[PartitionOffset] = ()) -> None:
        """All or nothing, and on disk when it returns."""
        with self._transaction() as connection:
            if batches:
                columns = zip(
                    *((site, after, "\n".join(lines)) for site, after, lines in batches), strict=True
                )
                connection.execute(_APPEND, [list(column) for column in columns])
            offsets.write(connection, reached)

    def is_a_workers(self) -> bool:
        with _translated():
            return offsets.exist(self._connection)

    def read_bookmarks(self, partitions: int) -> list[PartitionOffset]:
        """It makes the file a worker's."""
        with self._transaction() as connection:
            return offsets.read(connection, partitions)

    def find(self, site: str, after: int, until: int, types: Sequence[str], most: int) -> list[int]:
        """Returns the positions of the first lines that may be records of these types.

        It only spares the caller from reading every line. `record_in` decides which of them are records.
        """
        pattern = f'"type":"({"|".join(types)})"'
        with _translated(), self._connection.cursor() as cursor:
            return [
                position
                for (position,) in cursor.execute(_FIND, (site, after, until, pattern, most)).fetchall()
            ]

    def lines(self, site: str, after: int, until: int) -> Iterator[str]:
        for page in self.pages(site, after, until):
            yield from page

    def pages(self, site: str, after: int, until: int) -> Iterator[list[str]]:
        """Pages of a few megabytes, whether the lines are small events or large plans."""
        size = 16
        while after < until:
            end = min(until, after + size)
            with _translated(), self._connection.cursor() as cursor:
                page = [line for (line,) in cursor.execute(_PAGE, (site, after, end)).fetchall()]
            if len(page) != end - after:
                raise JournalError(f"{self.path}: site {site} lacks lines between {after + 1} and {end}")
            yield page
            after, size = end, max(1, min(4 * size, size * _PAGE_BYTES // sum(map(len, page))))

    def save_snapshot(
        self, site: str, format: int, state: dict[str, Any], first: Sequence[Any], later: Sequence[Any]
    ) -> None:
        """It adds two lists of events. All the `first` ones of all snapshots are loaded before the rest."""
        with self._transaction() as connection:
            connection.execute("DELETE FROM snapshots WHERE site = ?", (site,))
            connection.execute("INSERT INTO snapshots VALUES (?, ?, ?)", (site, format, _pack(state)))
            for position, events in ((0, first), (state["position"], later)):
                if events:
                    connection.execute(
                        "INSERT INTO snapshot_events VALUES (?, ?, ?)", (site, position, _pack(events))
                    )

    def checkpoint(self) -> None:
        """Moves the write-ahead log into the file. While a reader is busy, that waits for the next time."""
        with _translated(), suppress(duckdb.TransactionException):
            self._connection.execute("CHECKPOINT")

    def load_snapshot(self, site: str, format: int) -> Snapshot | None:
        with _translated():
            query = "SELECT state FROM snapshots WHERE site = ? AND format = ?"
            states = self._connection.execute(query, (site, format)).fetchall()
            query = "SELECT events FROM snapshot_events WHERE site = ? ORDER BY position"
            parts = self._connection.execute(query, (site,)).fetchall() if states else []
        events = (event for (part,) in parts for event in _unpack(part))
        return Snapshot(_unpack(states[0][0]), events) if states else None

    def drop_snapshot(self, site: str) -> None:
        with self._transaction() as connection:
            connection.execute("DELETE FROM snapshots WHERE site = ?", (site,))
            connection.execute("DELETE FROM snapshot_events WHERE site = ?", (site,))

    def _renew_views(self) -> None:
        """They are for whoever opens the file by other means, so the service does without if it must."""
        try:
            with self._transaction() as connection:
                views.renew(connection)
        except JournalError as error:
            log.warning("The views in %s could not be renewed: %s", self.path, error)
            self.reopen()

    @contextmanager
    def _transaction(self) -> Iterator[duckdb.DuckDBPyConnection]:
        with _translated():
            self._connection.begin()
            try:
                yield self._connection
            except BaseException:
                self._connection.rollback()
                raise
            self._connection.commit()


def _check_path(path: Path, needs_log: bool) -> None:
    """Where there is a question mark, DuckDB looks for its write-ahead log in another folder."""
    if found := re.search("[?\udc80-\udcff]" if needs_log else "[\udc80-\udcff]", str(path.absolute())):
        raise InputError(f"{path}: DuckDB cannot keep a journal on a path with {found[0]!r}; give another")


def _create(path: Path) -> None:
    """Made under another name first, so that a crash leaves no half-made journal."""
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    draft = path.with_suffix(".new")
    for leftover in (draft, path.with_suffix(".new.wal")):
        leftover.unlink(missing_ok=True)
    with duckdb.connect(draft.absolute(), config=_SETTINGS) as connection:
        connection.execute(_SCHEMA)
        views.renew(connection)
    draft.rename(path)


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        raise JournalError(str(error)) from error


def _pack(document: object) -> bytes:
    return zlib.compress(to_json(document), 1)


def _unpack(packed: bytes) -> Any:
    try:
        return from_json(zlib.decompress(packed))
    except zlib.error as error:
        raise ValueError(f"damaged snapshot: {error}") from None
