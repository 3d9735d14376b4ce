"""Binary heaps that share one array: heap `h` begins at `base` and holds `sizes[h]` entries."""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Numbers, Records, record

ENTRY = record("item", floats="key")


@subroutine
def push(entries: Records, sizes: Numbers, heap: int, base: int, key: float, item: int) -> None:
    sizes[heap] += 1
    _rise(entries, base, sizes[heap] - 1, key, item)


@kernel
def _rise(entries: Records, base: int, place: int, key: float, item: int) -> int:
    while place:
        parent = entries[base + ((place - 1) >> 1)]
        if (parent.key, parent.item) <= (key, item):
            break
        entries[base + place].key, entries[base + place].item = parent.key, parent.item
        place = (place - 1) >> 1
    entries[base + place].key, entries[base + place].item = key, item
    return place


@subroutine
def pop(entries: Records, sizes: Numbers, heap: int, base: int) -> tuple[float, int]:
    least = entries[base].key, entries[base].item
    sizes[heap] -= 1
    _sink_last(entries, base, sizes[heap], 0)
    return least


@subroutine
def remove(entries: Records, sizes: Numbers, heap: int, base: int, place: int) -> int:
    """Takes out the entry at any place. Returns the first place that has changed."""
    sizes[heap] -= 1
    if place == sizes[heap]:
        return place
    _sink_last(entries, base, sizes[heap], place)
    return _rise(entries, base, place, entries[base + place].key, entries[base + place].item)


@kernel
def _sink_last(entries: Records, base: int, size: int, place: int) -> None:
    key, item = entries[base + size].key, entries[base + size].item
    while 2 * place + 1 < size:
        child = 2 * place + 1
        left, right = entries[base + child], entries[base + child + 1]
        if child + 1 < size and (right.key, right.item) < (left.key, left.item):
            child, left = child + 1, right
        if (key, item) <= (left.key, left.item):
            break
        entries[base + place].key, entries[base + place].item = left.key, left.item
        place = child
    entries[base + place].key, entries[base + place].item = key, item
