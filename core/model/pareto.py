"""Pareto dominance between vectors that are to be minimised, and an archive of undominated vectors.

The first `hard` entries of a vector are not traded against the others. They are compared in order, and the
vector that is worse in them is dominated.

Ranking into fronts and the crowding distance are those of NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002).
The fronts are found by efficient non-dominated sorting with sequential search (Zhang, Tian, Cheng and Jin,
2015).
"""

import math
from collections.abc import Iterator, Sequence
from operator import le
from typing import Generic, TypeVar

Payload = TypeVar("Payload")
Vector = tuple[float, ...]

#: The most plans on a front. Each is checked and written out.
MAX_FRONT_SIZE = 100


def weakly_dominates(vector: Vector, other: Vector, hard: int = 0) -> bool:
    """Tells whether a vector dominates the other or equals it."""
    return vector <= other and (all(map(le, vector, other)) or vector[:hard] != other[:hard])


def ranked_fronts(vectors: Sequence[Vector], hard: int = 0) -> list[list[int]]:
    """Returns the vectors' indices by rank: the undominated, then those only these dominate, and so on."""
    ranked: list[list[int]] = []
    # In lexicographic order no vector is dominated by a later one, so each joins the first front in which
    # nothing dominates it.
    for index in sorted(range(len(vectors)), key=vectors.__getitem__):
        vector = vectors[index]
        for front in ranked:
            for other in reversed(front):
                if weakly_dominates(vectors[other], vector, hard) and vectors[other] != vector:
                    break
            else:
                front.append(index)
                break
        else:
            ranked.append([index])
    return ranked


def crowding_distances(vectors: Sequence[Vector], hard: int = 0) -> list[float]:
    """Returns the crowding distances in a front: infinite at its ends, small where neighbours are near."""
    if len(vectors) < 3:
        return [math.inf] * len(vectors)
    distances = [0.0] * len(vectors)
    columns = list(zip(*vectors, strict=True))
    for values in columns[hard:]:
        order = sorted(range(len(values)), key=values.__getitem__)
        extent = values[order[-1]] - values[order[0]]
        if extent:
            distances[order[0]] = distances[order[-1]] = math.inf
            for before, index, after in zip(order, order[1:], order[2:], strict=False):
                distances[index] += (values[after] - values[before]) / extent
    return distances


class Archive(Generic[Payload]):
    """An archive holds undominated vectors, each with a payload. Beyond `limit` it drops the most crowded."""

    def __init__(self, hard: int = 0, limit: int | None = None) -> None:
        self._hard = hard
        self._limit = limit
        self._entries: dict[Vector, Payload] = {}

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[tuple[Vector, Payload]]:
        """Yields the vectors with their payloads, in lexicographic order."""
        return ((vector, self._entries[vector]) for vector in sorted(self._entries))

    def admits(self, vector: Vector) -> bool:
        """Tells whether a vector is new and undominated. Ask this first if a payload is costly to make."""
        return not any(weakly_dominates(held, vector, self._hard) for held in self._entries)

    def add(self, vector: Vector, payload: Payload) -> bool:
        """Adds a vector in place of those that it dominates or equals. Returns whether it is now held."""
        if vector not in self._entries and not self.admits(vector):
            return False
        self._entries = {
            held: held_payload
            for held, held_payload in self._entries.items()
            if not weakly_dominates(vector, held, self._hard)
        }
        self._entries[vector] = payload
        if self._limit is not None and len(self._entries) > self._limit:
            self._drop_most_crowded()
        return vector in self._entries

    def _drop_most_crowded(self) -> None:
        vectors = sorted(self._entries, reverse=True)
        # The last vector is the lexicographic best, which is never dropped.
        distances = crowding_distances(vectors, self._hard)[:-1]
        most_crowded = vectors[distances.index(min(distances))]
        del self._entries[most_crowded]
