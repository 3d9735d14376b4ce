"""Finds the faults that any name can have: it is unknown, it is repeated, or it is part of a cycle."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from core.errors import Fault, FieldPath, suggest
from core.resolve.precedence import cycle_in

_MAX_CYCLE_SHOWN = 12


def unknown_name(name: str | None, known: Collection[str], kind: str, path: FieldPath) -> Iterator[Fault]:
    """Yields a fault if a name is given and is not among the known ones of its kind."""
    if name is not None and name not in known:
        yield Fault(path, f"unknown {kind} {name!r}; {suggest(name, known)}")


def repeated_ids(ids: Iterable[str | None], path: FieldPath) -> Iterator[Fault]:
    """Yields a fault for each entry of the list at `path` that has the id of an earlier entry."""
    first_index: dict[str, int] = {}
    for index, name in enumerate(ids):
        if name is not None and first_index.setdefault(name, index) != index:
            yield Fault((*path, index, "id"), f"{name!r} is already the id of entry {first_index[name]}")


def cycle_faults(
    graph: Mapping[str, Sequence[str]], path: FieldPath, subject: str = "predecessors"
) -> Iterator[Fault]:
    """Yields a fault that shows one cycle of the graph, if it has any."""
    if names := cycle_in(graph):
        yield Fault(path, f"{subject} form a cycle: " + " -> ".join(names[:_MAX_CYCLE_SHOWN]))
