"""Stores the journal of every site, and its snapshots, in one DuckDB file."""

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
#: The version of the tables' layout. A release of plantwin opens every earlier one.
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
# The twin's own records are written without spaces, so a simple pattern finds their type.
_FIND_RECORDS = """
    SELECT position FROM journal WHERE site = ? AND position > ? AND position <= ?
    AND regexp_matches(record, ?) ORDER BY position LIMIT ?
"""
_READ_PAGE = "SELECT record FROM journal WHERE site = ? AND position > ? AND position <= ? ORDER BY position"
_PAGE_BYTES = 4 * 2**20


def is_journal(path: Path) -> bool:
    """Tells whether a path is a data folder, a journal's file, or a backup under any name."""
    try:
        if path.is_dir():
            return (path / FILE_NAME).exists()
        if path.suffix.lower() == ".duckdb":
            return True
        if not path.is_file():  # Reading a pipe would use it up.
            return False
        with path.open("rb") as file:
            return file.read(12).endswith(b"DUCK")
    except OSError:
        return False


class JournalError(OSError):
    """The journal could not be read or written. Nothing of a failed write is kept."""


class LineBatch(NamedTuple):
    """A batch of consecutive lines for one site's journal."""

    site: str
    #: The position of the line before the first.
    after: int
    lines: Sequence[str]


class Snapshot(NamedTuple):
    """A twin's stored state, with all the events that it had accepted by then."""

    state: dict[str, Any]
    events: Iterator[list[Any]]


class Journal:
    """An open journal file. One thread uses it, but any may call `lines`, `pages` and `find_records`."""

    def __init__(self, folder: Path, read_only: bool = False) -> None:
        """Opens or creates a folder's journal. If `read_only`, `folder` may be a file, such as a backup."""
        self.path = folder / FILE_NAME
        self._read_only = read_only
        try:
            if read_only and folder.is_file():
                self.path = folder
            _check_path(self.path, needs_wal=not read_only or Path(f"{self.path}.wal").exists())
            if not self.path.exists():
                if read_only:
                    raise InputError(f"{folder}: has no {FILE_NAME}; expected the --data folder of a service")
                _create_file(self.path)
            self._connection = duckdb.connect(self.path.absolute(), read_only, _SETTINGS)
            (store_format,) = self._connection.execute("SELECT max(format) FROM store").fetchall()[0]
        except (duckdb.Error, OSError) as error:
            if "set lock" in str(error):
                raise InputError(
                    f"{folder}: is in use by a running service; stop it, or read its journal with --url"
                ) from None
            raise InputError(f"{self.path}: cannot be opened as a journal: {error}") from None
        if store_format > STORE_FORMAT:
            self.close()
            raise InputError(f"{self.path}: has format {store_format}; install a newer plantwin to open it")
        if not read_only:
            self._renew_views()

    def close(self) -> None:
        with suppress(duckdb.Error):
            self._connection.close()

    def reopen(self) -> None:
        """Opens the file again. After a failed write, DuckDB may refuse everything until that is done."""
        self.close()
        with _as_journal_error():
            self._connection = duckdb.connect(self.path.absolute(), self._read_only, _SETTINGS)

    def ends(self) -> dict[str, int]:
        """Returns the position of each site's last line."""
        with _as_journal_error():
            query = "SELECT site, max(position) FROM journal GROUP BY site ORDER BY site"
            return dict(self._connection.execute(query).fetchall())

    def append(self, batches: Sequence[LineBatch], new_offsets: Sequence[PartitionOffset] = ()) -> None:
        """Stores lines, and the offsets that they were folded up to, in one transaction.

        They are on disk when this returns.
        """
        with self._transaction() as connection:
            if batches:
                sites = [batch.site for batch in batches]
                positions = [batch.after for batch in batches]
                texts = ["\n".join(batch.lines) for batch in batches]
                connection.execute(_APPEND, [sites, positions, texts])
            offsets.write(connection, new_offsets)

    def belongs_to_worker(self) -> bool:
        """Tells whether the file was folded from a journal topic, and so holds that topic's offsets."""
        with _as_journal_error():
            return offsets.exist(self._connection)

    def read_offsets(self, partition_count: int) -> list[PartitionOffset]:
        """Returns each partition's offset. A file that has none gets them, and then belongs to a worker."""
        with self._transaction() as connection:
            return offsets.read(connection, partition_count)

    def find_records(self, site: str, after: int, until: int, types: Sequence[str], limit: int) -> list[int]:
        """Returns the positions of the first lines that may be records of these types.

        It only spares the caller from reading every line. `record_in` decides which of them are records.
        """
        pattern = f'"type":"({"|".join(types)})"'
        with _as_journal_error(), self._connection.cursor() as cursor:
            rows = cursor.execute(_FIND_RECORDS, (site, after, until, pattern, limit)).fetchall()
        return [position for (position,) in rows]

    def lines(self, site: str, after: int, until: int) -> Iterator[str]:
        """Yields a site's lines from the position `after` + 1 up to and including `until`."""
        for page in self.pages(site, after, until):
            yield from page

    def pages(self, site: str, after: int, until: int) -> Iterator[list[str]]:
        """Yields the same as `lines`, in pages of a few megabytes, be they small events or large plans."""
        line_count = 16
        while after < until:
            end = min(until, after + line_count)
            with _as_journal_error(), self._connection.cursor() as cursor:
                page = [line for (line,) in cursor.execute(_READ_PAGE, (site, after, end)).fetchall()]
            if len(page) != end - after:
                raise JournalError(f"{self.path}: site {site} lacks lines between {after + 1} and {end}")
            yield page
            after = end
            lines_that_fit = line_count * _PAGE_BYTES // sum(map(len, page))
            line_count = max(1, min(4 * line_count, lines_that_fit))

    def save_snapshot(
        self,
        site: str,
        format: int,
        state: dict[str, Any],
        leading_events: Sequence[Any],
        other_events: Sequence[Any],
    ) -> None:
        """Replaces a site's stored state, and adds the events since its last snapshot.

        On loading, the `leading_events` of all snapshots come before any of the `other_events`.
        """
        with self._transaction() as connection:
            connection.execute("DELETE FROM snapshots WHERE site = ?", (site,))
            connection.execute("INSERT INTO snapshots VALUES (?, ?, ?)", (site, format, _pack(state)))
            for position, events in ((0, leading_events), (state["position"], other_events)):
                if events:
                    connection.execute(
                        "INSERT INTO snapshot_events VALUES (?, ?, ?)", (site, position, _pack(events))
                    )

    def checkpoint(self) -> None:
        """Moves the write-ahead log into the file. While a reader is busy, that waits for the next time."""
        with _as_journal_error(), suppress(duckdb.TransactionException):
            self._connection.execute("CHECKPOINT")

    def load_snapshot(self, site: str, format: int) -> Snapshot | None:
        """Returns a site's snapshot if it has one in this format. A damaged one raises `ValueError`."""
        with _as_journal_error():
            query = "SELECT state FROM snapshots WHERE site = ? AND format = ?"
            states = self._connection.execute(query, (site, format)).fetchall()
            if not states:
                return None
            query = "SELECT events FROM snapshot_events WHERE site = ? ORDER BY position"
            event_rows = self._connection.execute(query, (site,)).fetchall()
        (packed_state,) = states[0]
        events = (event for (packed_events,) in event_rows for event in _unpack(packed_events))
        return Snapshot(_unpack(packed_state), events)

    def drop_snapshot(self, site: str) -> None:
        with self._transaction() as connection:
            connection.execute("DELETE FROM snapshots WHERE site = ?", (site,))
            connection.execute("DELETE FROM snapshot_events WHERE site = ?", (site,))

    def _renew_views(self) -> None:
        """Updates the SQL views. Only other programs read them, so the service goes on if that fails."""
        try:
            with self._transaction() as connection:
                views.renew(connection)
        except JournalError as error:
            log.warning("The views in %s could not be renewed: %s", self.path, error)
            self.reopen()

    @contextmanager
    def _transaction(self) -> Iterator[duckdb.DuckDBPyConnection]:
        with _as_journal_error():
            self._connection.begin()
            try:
                yield self._connection
            except BaseException:
                self._connection.rollback()
                raise
            self._connection.commit()


def _check_path(path: Path, needs_wal: bool) -> None:
    """Refuses a path with bytes that are not text, or with a question mark if the write-ahead log is needed.

    Where there is a question mark, DuckDB looks for that log in another folder.
    """
    forbidden = "[?\udc80-\udcff]" if needs_wal else "[\udc80-\udcff]"
    if match := re.search(forbidden, str(path.absolute())):
        raise InputError(f"{path}: DuckDB cannot keep a journal on a path with {match[0]!r}; give another")


def _create_file(path: Path) -> None:
    """Creates an empty journal under another name and renames it, so that a crash leaves no half-made one."""
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    draft = path.with_suffix(".new")
    for leftover in (draft, path.with_suffix(".new.wal")):
        leftover.unlink(missing_ok=True)
    with duckdb.connect(draft.absolute(), config=_SETTINGS) as connection:
        connection.execute(_SCHEMA)
        views.renew(connection)
    draft.rename(path)


@contextmanager
def _as_journal_error() -> Iterator[None]:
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
