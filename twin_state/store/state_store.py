"""Where a twin puts what it rarely needs, so that its memory does not grow with its history.

A shelf is swap space, not storage: it is empty at each start, and a twin with one behaves exactly like a twin
without. The twin is handed its shelf, and does not know where that keeps things.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class StoreSection(Protocol):
    """Keeps copies. A key is a string, a number or a tuple of those, and no value is None."""

    def __contains__(self, key: Any) -> bool: ...
    def __iter__(self) -> Iterator[Any]: ...
    def get(self, key: Any) -> Any: ...
    def put(self, items: Iterable[tuple[Any, Any]]) -> None: ...
    def delete(self, key: Any) -> None: ...


#: Gives the drawer of this name, emptied.
StateStore = Callable[[str], StoreSection]


class StoredMapping(Mapping[Key, Value]):
    """Reads like one mapping. Only what is `at_hand` may be changed; new keys are added there."""

    def __init__(self, shelf: StateStore | None, name: str) -> None:
        self.at_hand: dict[Key, Value] = {}
        self._drawer = shelf(name) if shelf else None
        self._stowed = 0

    def __len__(self) -> int:
        return len(self.at_hand) + self._stowed

    def __iter__(self) -> Iterator[Key]:
        yield from self.at_hand
        if self._stowed and self._drawer is not None:
            yield from self._drawer

    def __contains__(self, key: object) -> bool:
        return key in self.at_hand or bool(self._stowed and self._drawer is not None and key in self._drawer)

    def __getitem__(self, key: Key) -> Value:
        if (value := self.find(key)) is None:
            raise KeyError(key)
        return value

    def find(self, key: Key) -> Value | None:
        if (value := self.at_hand.get(key)) is None and self._stowed and self._drawer is not None:
            value = self._drawer.get(key)
        return value

    def take(self, key: Key) -> Value | None:
        """Removes it, wherever it is."""
        if key in self.at_hand:
            return self.at_hand.pop(key)
        if (value := self.find(key)) is not None and self._drawer is not None:
            self._drawer.delete(key)
            self._stowed -= 1
        return value

    def stow(self, keys: Iterable[Key]) -> None:
        """Keys that are not at hand are passed over."""
        if self._drawer is not None:
            items = [(key, self.at_hand.pop(key)) for key in list(keys) if key in self.at_hand]
            self._drawer.put(items)
            self._stowed += len(items)
