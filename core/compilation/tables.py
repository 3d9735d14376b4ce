"""Small tools for filling record tables."""

from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np

from core.kernels.layout import NEVER, Numbers, Records


class TableBuilder:
    """A record table that grows a row at a time, after those of `head`. Fields not given are zero."""

    def __init__(self, dtype: np.dtype[np.void], head: int = 0) -> None:
        self.head = np.zeros(head, dtype)
        self._blank = dict.fromkeys(dtype.names or (), 0)
        self._rows: list[tuple[Any, ...]] = []
        self._tables, self._count = [self.head], head

    def __len__(self) -> int:
        return self._count + len(self._rows)

    def add(self, **fields: float) -> int:
        self._rows.append(tuple((self._blank | fields).values()))
        return len(self) - 1

    def extend(self, rows: Iterable[tuple[Any, ...]]) -> tuple[int, int]:
        """Adds whole rows, and returns their run."""
        first = len(self)
        self._rows += rows
        return first, len(self)

    def append_table(self, table: Records) -> tuple[int, int]:
        """For a table that takes no single rows."""
        self._tables.append(table)
        self._count += len(table)
        return self._count - len(table), self._count

    def table(self) -> Records:
        # Joining records as such is many times slower than joining their bytes.
        tables = [*self._tables, np.array(self._rows, self.head.dtype)]
        return np.concatenate([it.view(np.uint8) for it in tables]).view(self.head.dtype)


def assign_runs(table: Records, name: str, counts: Numbers | Sequence[int], first: int = 0) -> None:
    table[f"last_{name}"] = first + np.cumsum(counts)
    table[f"first_{name}"] = table[f"last_{name}"] - counts


def unrolled(table: Records, name: str) -> tuple[Numbers, Numbers]:
    """The runs that the records own, laid end to end: each element's owner, and its place in its table."""
    first, counts = table[f"first_{name}"], table[f"last_{name}"] - table[f"first_{name}"]
    owners = np.repeat(np.arange(len(table)), counts)
    return owners, np.arange(len(owners)) + (first - np.cumsum(counts) + counts)[owners]


def numbered(names: Iterable[str]) -> dict[str, int]:
    return dict(zip(dict.fromkeys(names), count(), strict=False))


def numbers(values: Iterable[int | tuple[int, ...]]) -> Numbers:
    return np.array(list(values), np.int64)


def or_never(instant: int | None) -> int:
    return NEVER if instant is None else instant
