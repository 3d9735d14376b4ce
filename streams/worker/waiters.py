"""The callers that wait for their entries to come back from the journal topic."""

from collections.abc import Callable
from typing import Any, NamedTuple

from streams.runner import Unavailable


class Waiter(NamedTuple):
    """What to call once an entry that this worker appended has been folded."""

    site: str
    on_result: Callable[[Any], None]
    #: It is told of a refusal, or that the entry did not come back. The runner's own entries have none, and
    #: never time out.
    on_error: Callable[[Exception], None] | None
    #: On the monotonic clock.
    appended_at: float


class Waiters(dict[str, Waiter]):
    """The waiters by the ids of their entries. Only the runner's thread may use it."""

    def fail(self, is_affected: Callable[[Waiter], bool], reason: str) -> None:
        """Removes the affected waiters, and tells them that their requests can be made again."""
        entry_ids = [entry_id for entry_id, waiter in self.items() if is_affected(waiter)]
        for entry_id in entry_ids:
            if on_error := self.pop(entry_id).on_error:
                on_error(Unavailable(f"{reason}; the request may yet take effect, and can be made again"))
