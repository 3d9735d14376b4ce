"""Runs reviews on threads of their own, so that ingest never waits for a search."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from core.limits import MAX_SITES
from core.search.warm_up import warm_up
from core.simulation import sampling
from twin_state.review.context import ReviewContext
from twin_state.review.finding import Finding
from twin_state.review.review import review, review_budget

log = logging.getLogger("plantwin")

#: Only so many searches run at once, or each would get little done within its time limit.
_SEARCH_SLOTS = 4
#: A search that lasts longer frees its slot and goes on without, so that it holds up no other site.
_MAX_SECONDS_IN_SLOT = 1.0


class ReviewPool:
    """A thread pool for reviews. It first warms up the kernels in the background, then calls `on_ready`."""

    def __init__(self, on_ready: Callable[[], None]) -> None:
        #: This is set once the kernels are compiled or loaded.
        self.ready = threading.Event()
        self._stopping = threading.Event()
        #: It keeps a review from being submitted to an executor that has shut down.
        self._submit_lock = threading.Lock()
        self._slots = threading.Semaphore(_SEARCH_SLOTS)
        self._executor = ThreadPoolExecutor(MAX_SITES, "plantwin-review")
        threading.Thread(target=self._warm_up, args=(on_ready,), name="plantwin-compile", daemon=True).start()

    @property
    def accepts_reviews(self) -> bool:
        return self.ready.is_set() and not self._stopping.is_set()

    def submit(self, context: ReviewContext, on_done: Callable[[Finding | Exception], None]) -> None:
        """Starts a review. `on_done` gets its finding or its error, on the review's thread."""
        with self._submit_lock:
            if not self._stopping.is_set():
                self._executor.submit(self._review, context, on_done)

    def stop(self) -> None:
        """Cuts searches short and drops their findings. The next start makes those reviews again."""
        with self._submit_lock:
            self._stopping.set()
        self._executor.shutdown()

    def _review(self, context: ReviewContext, on_done: Callable[[Finding | Exception], None]) -> None:
        has_slot = self._slots.acquire()
        slot_expires_at = time.monotonic() + _MAX_SECONDS_IN_SLOT

        def free_slot() -> None:
            nonlocal has_slot
            if has_slot:
                has_slot = False
                self._slots.release()

        def is_interrupted() -> bool:
            if time.monotonic() > slot_expires_at:
                free_slot()
            return self._stopping.is_set()

        finding: Finding | Exception | None = None
        try:
            if not self._stopping.is_set():
                finding = review(context, review_budget(context), is_interrupted)
        except Exception as error:
            log.exception("A review failed.")
            finding = error
        free_slot()
        if finding is not None and not self._stopping.is_set():
            on_done(finding)

    def _warm_up(self, on_ready: Callable[[], None]) -> None:
        warm_up()
        sampling.warm_up()
        self.ready.set()
        on_ready()
