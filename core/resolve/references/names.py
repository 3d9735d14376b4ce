"""The faults that any name can have."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from core.errors import Fault, FieldPath, suggest
from core.resolve.precedence import cycle_in


def unknown(name: str | None, known: Collection[str], kind: str, path: FieldPath) -> Iterator[Fault]:
    if name is not None and name not in known:
        yield Fault(path, f"unknown {kind} {name!r}; {suggest(name, known)}")


def repeats(names: Iterable[str | None], path: FieldPath) -> Iterator[Fault]:
    first: dict[str, int] = {}
    for index, name in enumerate(names):
        if name is not None and first.setdefault(name, index) != index:
            yield Fault((*path, index, "id"), f"{name!r} is already the id of entry {first[name]}")


def cycle(graph: Mapping[str, Sequence[str]], path: FieldPath, what: str = "predecessors") -> Iterator[Fault]:
    if names := cycle_in(graph):
        yield Fault(path, f"{what} form a cycle: " + " -> ".join(names[:12]))
