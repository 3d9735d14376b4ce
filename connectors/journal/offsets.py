"""How far a worker has folded each partition of the journal topic. It stands in the journal's own file."""

from collections.abc import Sequence
from typing import NamedTuple

from duckdb import DuckDBPyConnection

_SCHEMA = """
    CREATE TABLE bookmarks (partition INTEGER NOT NULL, next BIGINT NOT NULL, checksum BIGINT NOT NULL);
    CREATE TABLE parts (partition INTEGER NOT NULL, "offset" BIGINT NOT NULL, entry BLOB NOT NULL);
    INSERT INTO bookmarks SELECT range, 0, 0 FROM range({count});
"""
_MOVE = """
    UPDATE bookmarks SET next = new.next, checksum = new.checksum
    FROM (SELECT unnest(?) AS partition, unnest(?) AS next, unnest(?) AS checksum) AS new
    WHERE bookmarks.partition = new.partition
"""


class PartitionOffset(NamedTuple):
    partition: int
    #: The offset of the next entry, and the CRC-32 of the one before it.
    next: int
    checksum: int
    #: By offset, the entries that are parts of something not yet whole; None for one that is done with.
    parts: dict[int, bytes | None]


def exist(connection: DuckDBPyConnection) -> bool:
    return bool(connection.execute("FROM duckdb_tables() WHERE table_name = 'bookmarks'").fetchall())


def read(connection: DuckDBPyConnection, partitions: int) -> list[PartitionOffset]:
    """A file that has none gets them, for so many partitions."""
    if not exist(connection):
        connection.execute(_SCHEMA.format(count=int(partitions)))
    rows = connection.execute("FROM bookmarks ORDER BY partition").fetchall()
    found = [PartitionOffset(*row, {}) for row in rows]  # type: ignore[call-arg]
    for partition, offset, entry in connection.execute('FROM parts ORDER BY "offset"').fetchall():
        found[partition].parts[offset] = entry
    return found


def write(connection: DuckDBPyConnection, bookmarks: Sequence[PartitionOffset]) -> None:
    """Their `parts` are the changes alone."""
    if bookmarks:
        connection.execute(_MOVE, [list(column) for column in zip(*bookmarks, strict=True)][:3])
    for bookmark in bookmarks:
        for offset, entry in bookmark.parts.items():
            if entry is None:
                connection.execute(
                    'DELETE FROM parts WHERE partition = ? AND "offset" = ?', (bookmark.partition, offset)
                )
            else:
                connection.execute("INSERT INTO parts VALUES (?, ?, ?)", (bookmark.partition, offset, entry))
