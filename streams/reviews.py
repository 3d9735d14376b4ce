"""Starts each review when it is due, and writes its outcome to the journal."""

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
from twin_state.review.finding import Finding

log = logging.getLogger("plantwin")


class Reviews:
    """Schedules the reviews of a runner's sites. It runs on the runner's thread, but the searches do not."""

    def __init__(self, runner: Host) -> None:
        self._runner = runner
        self._metrics = runner.metrics
        self._pool = ReviewPool(on_ready=runner.wake)
        self.ready = self._pool.ready

    def due_sites(self, sites: Iterable[StoredSite]) -> list[StoredSite]:
        return [site for site in sites if self.seconds_until_due([site]) == 0]

    def seconds_until_due(self, sites: Iterable[StoredSite]) -> float:
        """Returns the seconds until the next review of any of these sites, or infinity if none is to come."""
        if not self._pool.accepts_reviews:
            return math.inf
        now = self._runner.clock()
        in_backlog = self._runner.has_backlog()
        seconds = math.inf
        for site in sites:
            due = site.review_due(in_backlog)
            if due is not None:
                site_clock = max(now, site.twin.clock)
                seconds = min(seconds, max(0.0, due - site_clock))
        return seconds

    def start(self, site: StoredSite) -> None:
        """Records the start of a review. Its search begins once that record is durable."""
        started_at = time.perf_counter()
        seconds_overdue = max(0.0, self._runner.clock() - (site.review_due() or 0.0))
        triggered_at = started_at - seconds_overdue
        site.is_reviewed_here = True
        self._runner.execute(site, StartReview(), partial(self._search, site, triggered_at))

    def stop(self) -> None:
        self._pool.stop()

    def _search(self, site: StoredSite, triggered_at: float, review_position: int) -> None:
        close = partial(self._close, site, triggered_at, review_position)
        try:
            context = ReviewContext.of(site.twin)
        except OSError:
            raise
        except Exception as error:
            log.exception("A review failed.", extra={"facts": {"site": site.twin.site}})
            close(error)
            return

        def on_done(finding: Finding | Exception) -> None:
            self._runner.submit(partial(close, finding), writes=True)

        self._runner.after_commit(partial(self._pool.submit, context, on_done))

    def _close(
        self, site: StoredSite, triggered_at: float, review_position: int, finding: Finding | Exception
    ) -> None:
        """Records a review's finding or its error, unless the site was reloaded or given up meanwhile."""
        if not self._runner.is_current(site):
            return
        if isinstance(finding, Exception):
            failure = FailReview(review_position, f"{type(finding).__name__}: {finding}")
            self._runner.execute(site, failure, lambda _: self._finish(site, "failed"))
            return

        def on_closed(is_kept: bool) -> None:
            if not is_kept:
                self._finish(site, "abandoned")
                return
            self._finish(site, finding.outcome)
            site.cache_plan_of(finding)
            if finding.outcome == "proposed":
                count = partial(self._count_proposal, site.twin.site, triggered_at, finding)
                self._runner.after_commit(count)

        closing = CloseReview(
            review_position, finding.outcome, finding.next_review, finding.proposal, finding.standing_release
        )
        self._runner.execute(site, closing, on_closed)

    def _finish(self, site: StoredSite, outcome: str) -> None:
        site.is_reviewed_here = False
        self._metrics.reviews.labels(outcome).inc()

    def _count_proposal(self, site: str, triggered_at: float, finding: Finding) -> None:
        assert finding.proposal is not None
        seconds = time.perf_counter() - triggered_at
        self._metrics.search_seconds.observe(finding.search_seconds)
        self._metrics.proposal_seconds.observe(seconds)
        facts = {"site": site, "proposal": finding.proposal["id"], "seconds": round(seconds, 3)}
        log.info("A proposal was made.", extra={"facts": facts})
