"""Stores how far a worker has folded each partition of the journal topic.

The offsets are in the journal's own file, in the table `bookmarks`, so that one transaction covers them and
the lines that were folded.
"""

from collections.abc import Sequence
from typing import NamedTuple

from duckdb import DuckDBPyConnection

_SCHEMA = """
    CREATE TABLE bookmarks (partition INTEGER NOT NULL, next BIGINT NOT NULL, checksum BIGINT NOT NULL);
    CREATE TABLE parts (partition INTEGER NOT NULL, "offset" BIGINT NOT NULL, entry BLOB NOT NULL);
    INSERT INTO bookmarks SELECT range, 0, 0 FROM range({count});
"""
_UPDATE_OFFSETS = """
    UPDATE bookmarks SET next = new.next, checksum = new.checksum
    FROM (SELECT unnest(?) AS partition, unnest(?) AS next, unnest(?) AS checksum) AS new
    WHERE bookmarks.partition = new.partition
"""


class PartitionOffset(NamedTuple):
    """All that a worker needs in order to resume reading one partition."""

    partition: int
    #: The offset of the next entry.
    next: int
    #: The CRC-32 of the entry before that.
    checksum: int
    #: By offset, the entries that are parts of something not yet whole. None marks one that is to be deleted.
    parts: dict[int, bytes | None]


def exist(connection: DuckDBPyConnection) -> bool:
    return bool(connection.execute("FROM duckdb_tables() WHERE table_name = 'bookmarks'").fetchall())


def read(connection: DuckDBPyConnection, partition_count: int) -> list[PartitionOffset]:
    """Returns the offsets in order of partition. A file that has none first gets them, all at 0."""
    if not exist(connection):
        connection.execute(_SCHEMA.format(count=int(partition_count)))
    rows = connection.execute("FROM bookmarks ORDER BY partition").fetchall()
    offsets = [
        PartitionOffset(partition, next_offset, checksum, {}) for partition, next_offset, checksum in rows
    ]
    for partition, part_offset, entry in connection.execute('FROM parts ORDER BY "offset"').fetchall():
        offsets[partition].parts[part_offset] = entry
    return offsets


def write(connection: DuckDBPyConnection, offsets: Sequence[PartitionOffset]) -> None:
    """Stores offsets, whose `parts` hold only the changes since the last write."""
    if offsets:
        partitions = [offset.partition for offset in offsets]
        next_offsets = [offset.next for offset in offsets]
        checksums = [offset.checksum for offset in offsets]
        connection.execute(_UPDATE_OFFSETS, [partitions, next_offsets, checksums])
    for offset in offsets:
        for part_offset, entry in offset.parts.items():
            key = (offset.partition, part_offset)
            if entry is None:
                connection.execute('DELETE FROM parts WHERE partition = ? AND "offset" = ?', key)
            else:
                connection.execute("INSERT INTO parts VALUES (?, ?, ?)", (*key, entry))
