"""Runs reviews on threads of their own, so that ingest never waits for a search."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from core.search.warming import warm_up
from twin_state.brief import Brief
from twin_state.review import Finding, effort_for, review

log = logging.getLogger("plantwin")

_SITES_AT_ONCE = 4


class Reviewer:
    def __init__(self, on_ready: Callable[[], None]) -> None:
        #: Set once the kernels are compiled or loaded.
        self.ready = threading.Event()
        self._stopping = threading.Event()
        self._pool = ThreadPoolExecutor(_SITES_AT_ONCE, "plantwin-review")
        threading.Thread(target=self._warm_up, args=(on_ready,), name="plantwin-compile", daemon=True).start()

    def submit(self, brief: Brief, on_done: Callable[[Finding | Exception], None]) -> None:
        self._pool.submit(lambda: on_done(self._review(brief)))

    def stop(self) -> None:
        """Cuts searches short and waits for them."""
        self._stopping.set()
        self._pool.shutdown()

    def _review(self, brief: Brief) -> Finding | Exception:
        try:
            return review(brief, effort_for(brief), self._stopping.is_set)
        except Exception as error:
            log.exception("A review failed.")
            return error

    def _warm_up(self, on_ready: Callable[[], None]) -> None:
        warm_up()
        self.ready.set()
        on_ready()
