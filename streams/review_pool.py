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
from twin_state.review.review import Finding, effort_for, review

log = logging.getLogger("plantwin")

#: Searches take turns, or each would get little done in its time. One that lasts beyond these seconds goes on
#: without its turn, so that long searches hold up no other site.
_TURNS, _LONGEST_TURN = 4, 1.0


class ReviewPool:
    def __init__(self, on_ready: Callable[[], None]) -> None:
        #: Set once the kernels are compiled or loaded.
        self.ready = threading.Event()
        self._stopping, self._lock = threading.Event(), threading.Lock()
        self._turns = threading.Semaphore(_TURNS)
        self._pool = ThreadPoolExecutor(MAX_SITES, "plantwin-review")
        threading.Thread(target=self._warm_up, args=(on_ready,), name="plantwin-compile", daemon=True).start()

    @property
    def is_open(self) -> bool:
        return self.ready.is_set() and not self._stopping.is_set()

    def submit(self, brief: ReviewContext, on_done: Callable[[Finding | Exception], None]) -> None:
        with self._lock:
            if not self._stopping.is_set():
                self._pool.submit(self._review, brief, on_done)

    def stop(self) -> None:
        """Cuts searches short and drops their findings; the next start makes those reviews again."""
        with self._lock:
            self._stopping.set()
        self._pool.shutdown()

    def _review(self, brief: ReviewContext, on_done: Callable[[Finding | Exception], None]) -> None:
        has_turn, ends = self._turns.acquire(), time.monotonic() + _LONGEST_TURN

        def give_way() -> None:
            nonlocal has_turn
            if has_turn:
                has_turn = False
                self._turns.release()

        def is_interrupted() -> bool:
            if time.monotonic() > ends:
                give_way()
            return self._stopping.is_set()

        finding: Finding | Exception | None = None
        try:
            if not self._stopping.is_set():
                finding = review(brief, effort_for(brief), is_interrupted)
        except Exception as error:
            log.exception("A review failed.")
            finding = error
        give_way()
        if finding is not None and not self._stopping.is_set():
            on_done(finding)

    def _warm_up(self, on_ready: Callable[[], None]) -> None:
        warm_up()
        sampling.warm_up()
        self.ready.set()
        on_ready()
