"""Small tools for filling record tables. `core.kernels.layout` says what a run is."""

from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np

from core.kernels.layout import NEVER, Numbers, Records


class TableBuilder:
    """A record table that grows a row at a time. It begins with `head` blank rows, for the caller to fill."""

    def __init__(self, dtype: np.dtype[np.void], head: int = 0) -> None:
        self.head = np.zeros(head, dtype)
        self._blank_row = dict.fromkeys(dtype.names or (), 0)
        self._blocks = [self.head]
        self._rows_in_blocks = head
        #: The rows that follow the blocks.
        self._rows: list[tuple[Any, ...]] = []

    def __len__(self) -> int:
        return self._rows_in_blocks + len(self._rows)

    def add(self, **fields: float) -> int:
        """Adds a row whose other fields are zero. Returns its number."""
        self._rows.append(tuple((self._blank_row | fields).values()))
        return len(self) - 1

    def extend(self, rows: Iterable[tuple[Any, ...]]) -> tuple[int, int]:
        """Adds rows that have all their fields. Returns their run."""
        first = len(self)
        self._rows += rows
        return first, len(self)

    def append_table(self, table: Records) -> tuple[int, int]:
        """Adds a block of records, and returns their run. It must not be mixed with `add` or `extend`."""
        first = self._rows_in_blocks
        self._blocks.append(table)
        self._rows_in_blocks += len(table)
        return first, self._rows_in_blocks

    def table(self) -> Records:
        """Returns all the rows as one array."""
        blocks = [*self._blocks, np.array(self._rows, self.head.dtype)]
        # Joining records as such is many times slower than joining their bytes.
        return np.concatenate([block.view(np.uint8) for block in blocks]).view(self.head.dtype)


def assign_runs(table: Records, name: str, counts: Numbers | Sequence[int], first: int = 0) -> None:
    """Sets `first_<name>` and `last_<name>`, so that the records own consecutive runs of these lengths."""
    table[f"last_{name}"] = first + np.cumsum(counts)
    table[f"first_{name}"] = table[f"last_{name}"] - counts


def expand_runs(table: Records, name: str) -> tuple[Numbers, Numbers]:
    """Lays the records' runs end to end. Returns each element's owner, and its row in its own table."""
    firsts = table[f"first_{name}"]
    counts = table[f"last_{name}"] - firsts
    owners = np.repeat(np.arange(len(table)), counts)
    shifts = firsts - run_starts(counts)
    return owners, np.arange(len(owners)) + shifts[owners]


def run_starts(counts: Numbers) -> Numbers:
    """Returns where each of consecutive runs of these lengths begins."""
    return np.cumsum(counts) - counts


def numbered(names: Iterable[str]) -> dict[str, int]:
    """Numbers the distinct names from 0, in the order in which they first appear."""
    return dict(zip(dict.fromkeys(names), count(), strict=False))


def int_array(values: Iterable[int | tuple[int, ...]]) -> Numbers:
    return np.array(list(values), np.int64)


def or_never(instant: int | None) -> int:
    return NEVER if instant is None else instant
