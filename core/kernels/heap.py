"""Binary min-heaps that share one array. A heap begins at `base` and has `sizes[heap]` entries."""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import Numbers, Records, record

#: Entries are ordered by their key, and then by their item.
ENTRY = record("item", floats="key")


@subroutine
def push(entries: Records, sizes: Numbers, heap: int, base: int, key: float, item: int) -> None:
    sizes[heap] += 1
    _sift_up(entries, base, sizes[heap] - 1, key, item)


@subroutine
def pop(entries: Records, sizes: Numbers, heap: int, base: int) -> tuple[float, int]:
    """Removes the least entry. Returns its key and its item."""
    least = entries[base].key, entries[base].item
    sizes[heap] -= 1
    _sift_last_down(entries, base, sizes[heap], 0)
    return least


@subroutine
def remove(entries: Records, sizes: Numbers, heap: int, base: int, position: int) -> int:
    """Removes the entry at any position. Returns the first position that has changed."""
    sizes[heap] -= 1
    if position == sizes[heap]:
        return position
    _sift_last_down(entries, base, sizes[heap], position)
    return _sift_up(entries, base, position, entries[base + position].key, entries[base + position].item)


@kernel
def _sift_up(entries: Records, base: int, position: int, key: float, item: int) -> int:
    """Puts an entry at `position`, or as far above it as it belongs. Returns where."""
    while position:
        parent_position = (position - 1) >> 1
        parent = entries[base + parent_position]
        if (parent.key, parent.item) <= (key, item):
            break
        entries[base + position].key = parent.key
        entries[base + position].item = parent.item
        position = parent_position
    entries[base + position].key = key
    entries[base + position].item = item
    return position


@kernel
def _sift_last_down(entries: Records, base: int, size: int, position: int) -> None:
    """Moves the entry just beyond the heap's end to `position`, or as far below it as it belongs."""
    key = entries[base + size].key
    item = entries[base + size].item
    while 2 * position + 1 < size:
        child_position = 2 * position + 1
        child = entries[base + child_position]
        sibling = entries[base + child_position + 1]
        if child_position + 1 < size and (sibling.key, sibling.item) < (child.key, child.item):
            child_position += 1
            child = sibling
        if (key, item) <= (child.key, child.item):
            break
        entries[base + position].key = child.key
        entries[base + position].item = child.item
        position = child_position
    entries[base + position].key = key
    entries[base + position].item = item
