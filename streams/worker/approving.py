"""An approval through the journal topic: one entry begins it, and a second brings the verdict on that state.

Re-timing a proposal takes the scheduler, whose results change between releases, so no fold may do it.
"""

import logging
from collections.abc import Callable
from typing import Any

from streams.runner import Failed, Unavailable
from twin_state.commands.loop_commands import Approve, CloseApproval, StartApproval
from twin_state.commands.site import Site
from twin_state.errors import Conflict
from twin_state.messages.documents import ProposalHeader
from twin_state.review.approval import verdict_on
from twin_state.review.context import ReviewContext

log = logging.getLogger("plantwin")

_ATTEMPTS = 5


def approve(
    wish: Approve,
    site: Site,
    append: Callable[[Any, Callable[[Any], None]], None],
    answer: Callable[[ProposalHeader], None],
    refuse: Callable[[Exception], None],
    attempts: int = _ATTEMPTS,
) -> None:
    """`append` calls back on the twin as the entry leaves it."""

    def started(position: int | None) -> None:
        if position is None:
            return closed(True)
        try:
            release, refusal, next_review, _ = verdict_on(ReviewContext.of(site.twin), wish.acknowledge)
        except Conflict as conflict:
            return refuse(conflict)
        except OSError:
            raise
        except Exception as error:
            log.exception("An approval failed.")
            return refuse(Failed(f"plantwin failed, and changed nothing: {error!r}"))
        return append(
            CloseApproval(position, wish.proposal, wish.by, wish.acknowledge, release, refusal, next_review),
            closed,
        )

    def closed(is_decided: bool) -> None:
        if is_decided:
            answer(site.twin.proposals.header(wish.proposal))
        elif attempts > 1:
            approve(wish, site, append, answer, refuse, attempts - 1)
        else:
            refuse(Unavailable("the proposal keeps being amended; approve it again"))

    append(StartApproval(wish.proposal, wish.by), started)
