"""Dominance between vectors that are to be small, and an archive of those that nothing has dominated.

The first `hard` entries of a vector are not traded: they are compared in order, and the worse is dominated.
"""

import math
from collections.abc import Iterator, Sequence
from operator import le
from typing import Generic, TypeVar

T = TypeVar("T")
Vector = tuple[float, ...]

#: The most plans on a front. Each is checked and written out.
MOST_ON_FRONT = 100


def covers(vector: Vector, other: Vector, hard: int = 0) -> bool:
    """Whether it dominates the other or equals it."""
    return vector <= other and (all(map(le, vector, other)) or vector[:hard] != other[:hard])


def fronts(vectors: Sequence[Vector], hard: int = 0) -> list[list[int]]:
    """The places of the vectors by rank: the undominated, then those that only these dominate, and so on."""
    found: list[list[int]] = []
    # In this order nothing is dominated by what comes later.
    for place in sorted(range(len(vectors)), key=vectors.__getitem__):
        vector = vectors[place]
        for front in found:
            for other in reversed(front):
                if covers(vectors[other], vector, hard) and vectors[other] != vector:
                    break
            else:
                front.append(place)
                break
        else:
            found.append([place])
    return found


def crowding(vectors: Sequence[Vector], hard: int = 0) -> list[float]:
    """Deb's crowding distance within one front: infinite at its ends, and small where neighbours are near."""
    if len(vectors) < 3:
        return [math.inf] * len(vectors)
    distances = [0.0] * len(vectors)
    for values in list(zip(*vectors, strict=True))[hard:]:
        places = sorted(range(len(values)), key=values.__getitem__)
        if span := values[places[-1]] - values[places[0]]:
            distances[places[0]] = distances[places[-1]] = math.inf
            for before, place, after in zip(places, places[1:], places[2:], strict=False):
                distances[place] += (values[after] - values[before]) / span
    return distances


class Archive(Generic[T]):
    """Undominated vectors, each with a payload. Beyond `limit`, the most crowded is dropped."""

    def __init__(self, hard: int = 0, limit: int | None = None) -> None:
        self._hard, self._limit = hard, limit
        self._entries: dict[Vector, T] = {}

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[tuple[Vector, T]]:
        """In lexicographic order."""
        return ((vector, self._entries[vector]) for vector in sorted(self._entries))

    def admits(self, vector: Vector) -> bool:
        """Whether it is new and undominated. Ask first where a payload is dear to make."""
        return not any(covers(held, vector, self._hard) for held in self._entries)

    def add(self, vector: Vector, payload: T) -> bool:
        """Whether it is held now. It takes the place of an equal one."""
        if vector not in self._entries and not self.admits(vector):
            return False
        self._entries = {
            held: it for held, it in self._entries.items() if not covers(vector, held, self._hard)
        }
        self._entries[vector] = payload
        if self._limit is not None and len(self._entries) > self._limit:
            vectors = sorted(self._entries, reverse=True)
            distances = crowding(vectors, self._hard)[:-1]  # The last is the lexicographic best.
            del self._entries[vectors[distances.index(min(distances))]]
        return vector in self._entries
