"""Begins each review when it is due, and journals what comes of it."""

import logging
import math
import time
from collections.abc import Iterable
from functools import partial

from streams.host import Host
from streams.review_pool import ReviewPool
from streams.stored_site import StoredSite
from twin_state.commands.loop_commands import CloseReview, FailReview, StartReview
from twin_state.review.context import ReviewContext
from twin_state.review.review import Finding

log = logging.getLogger("plantwin")


class Reviews:
    """It runs on the runner's thread; the searches do not."""

    def __init__(self, runner: Host) -> None:
        self._runner, self._metrics = runner, runner.metrics
        self._reviewer = ReviewPool(on_ready=runner.wake)
        self.ready = self._reviewer.ready

    def due(self, sites: Iterable[StoredSite]) -> list[StoredSite]:
        return [site for site in sites if not self.pause([site])]

    def pause(self, sites: Iterable[StoredSite]) -> float:
        """The seconds until the next is due."""
        if not self._reviewer.is_open:
            return math.inf
        now, in_backlog = self._runner.clock(), self._runner.has_backlog()
        dues = ((site.review_due(in_backlog), max(now, site.twin.clock)) for site in sites)
        return min((max(0.0, due - clock) for due, clock in dues if due is not None), default=math.inf)

    def start(self, site: StoredSite) -> None:
        triggered = time.perf_counter() - max(0.0, self._runner.clock() - (site.review_due() or 0.0))
        site.is_reviewed_here = True
        self._runner.enact(site, StartReview(), partial(self._search, site, triggered))

    def stop(self) -> None:
        self._reviewer.stop()

    def _search(self, site: StoredSite, triggered: float, review: int) -> None:
        close = partial(self._close, site, triggered, review)
        try:
            brief = ReviewContext.of(site.twin)
        except OSError:
            raise
        except Exception as error:
            log.exception("A review failed.", extra={"facts": {"site": site.twin.site}})
            close(error)
            return

        def on_done(finding: Finding | Exception) -> None:
            self._runner.submit(partial(close, finding), writes=True)

        self._runner.after_commit(partial(self._reviewer.submit, brief, on_done))

    def _close(self, site: StoredSite, triggered: float, review: int, finding: Finding | Exception) -> None:
        if not self._runner.holds(site):
            return
        if isinstance(finding, Exception):
            failure = FailReview(review, f"{type(finding).__name__}: {finding}")
            self._runner.enact(site, failure, lambda _: self._end(site, "failed"))
            return

        def closed(is_kept: bool) -> None:
            self._end(site, finding.outcome if is_kept else "abandoned")
            if is_kept and finding.proposal and (latest := site.twin.proposals.latest) and finding.plan:
                latest.plan = finding.plan  # This spares the next review from reading it back.
            if is_kept and finding.outcome == "proposed":
                self._runner.after_commit(partial(self._count_proposal, site.twin.site, triggered, finding))

        self._runner.enact(
            site, CloseReview(review, finding.outcome, finding.next_review, finding.proposal), closed
        )

    def _end(self, site: StoredSite, outcome: str) -> None:
        site.is_reviewed_here = False
        self._metrics.reviews.labels(outcome).inc()

    def _count_proposal(self, site: str, triggered: float, finding: Finding) -> None:
        assert finding.proposal is not None
        seconds = time.perf_counter() - triggered
        self._metrics.search_seconds.observe(finding.search_seconds)
        self._metrics.proposal_seconds.observe(seconds)
        facts = {"site": site, "proposal": finding.proposal["id"], "seconds": round(seconds, 3)}
        log.info("A proposal was made.", extra={"facts": facts})
