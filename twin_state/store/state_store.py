"""The state store takes what a twin rarely needs, so that the twin's memory does not grow with its history.

It is swap space, not storage: it is empty at each start, and a twin with one behaves exactly like a twin
without. The twin is handed its state store, and does not know where that keeps things.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class StoreSection(Protocol):
    """A section is one key-value table of a state store. It keeps copies of the values.

    A key is a string, a number or a tuple of those. No value is None, which `get` returns for a missing key.
    """

    def __contains__(self, key: Any) -> bool: ...
    def __iter__(self) -> Iterator[Any]: ...
    def get(self, key: Any) -> Any: ...
    def put(self, items: Iterable[tuple[Any, Any]]) -> None: ...
    def delete(self, key: Any) -> None: ...


#: A state store returns the section of the given name, emptied.
StateStore = Callable[[str], StoreSection]


class StoredMapping(Mapping[Key, Value]):
    """Reads as one mapping, whose entries are either in memory or evicted to the state store.

    New keys are added to `in_memory`, and only the values there may be changed. No key may be in both places.
    """

    def __init__(self, state_store: StateStore | None, name: str) -> None:
        self.in_memory: dict[Key, Value] = {}
        self._section = state_store(name) if state_store else None
        self._evicted_count = 0

    def __len__(self) -> int:
        return len(self.in_memory) + self._evicted_count

    def __iter__(self) -> Iterator[Key]:
        yield from self.in_memory
        if self._evicted_count and self._section is not None:
            yield from self._section

    def __contains__(self, key: object) -> bool:
        if key in self.in_memory:
            return True
        return self._evicted_count > 0 and self._section is not None and key in self._section

    def __getitem__(self, key: Key) -> Value:
        value = self.find(key)
        if value is None:
            raise KeyError(key)
        return value

    def find(self, key: Key) -> Value | None:
        """Returns the value, or None. An evicted value comes as a copy, and stays evicted."""
        value = self.in_memory.get(key)
        if value is None and self._evicted_count and self._section is not None:
            value = self._section.get(key)
        return value

    def take(self, key: Key) -> Value | None:
        """Removes an entry, wherever it is. Returns its value, or None if there is none."""
        if key in self.in_memory:
            return self.in_memory.pop(key)
        value = self.find(key)
        if value is not None and self._section is not None:
            self._section.delete(key)
            self._evicted_count -= 1
        return value

    def evict(self, keys: Iterable[Key]) -> None:
        """Moves those of the keys that are in memory to the state store, if there is one."""
        if self._section is not None:
            # The keys are copied first, because they may be a view of the dict that shrinks here.
            entries = [(key, self.in_memory.pop(key)) for key in list(keys) if key in self.in_memory]
            self._section.put(entries)
            self._evicted_count += len(entries)
