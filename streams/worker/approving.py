"""Approves a proposal through the journal topic: one entry starts the approval, a second brings its verdict.

The verdict re-times the proposal with the scheduler, whose results change between releases of plantwin. No
fold may depend on that, so one worker computes the verdict and appends it as an input for all.
"""

import logging
from collections.abc import Callable
from typing import Any

from streams.runner import CommandFailed, Unavailable
from twin_state.commands.loop_commands import Approve, CloseApproval, StartApproval
from twin_state.commands.site import Site
from twin_state.errors import Conflict
from twin_state.messages.documents import ProposalHeader
from twin_state.review.approval import judge_approval
from twin_state.review.context import ReviewContext

log = logging.getLogger("plantwin")

_MAX_ATTEMPTS = 5


def approve(
    request: Approve,
    site: Site,
    append: Callable[[Any, Callable[[Any], None]], None],
    on_result: Callable[[ProposalHeader], None],
    on_error: Callable[[Exception], None],
    attempts_left: int = _MAX_ATTEMPTS,
) -> None:
    """Starts an approval, which ends later with a call of `on_result` or of `on_error`.

    `append` writes a command to the journal topic. Once that is folded, it calls back with the command's
    result, while the twin is as the command left it.
    """

    def on_started(position: int | None) -> None:
        if position is None:  # The proposal is released already.
            on_closed(True)
            return
        try:
            verdict = judge_approval(ReviewContext.of(site.twin), request.acknowledge)
        except Conflict as conflict:
            on_error(conflict)
            return
        except OSError:
            raise
        except Exception as error:
            log.exception("An approval failed.")
            on_error(CommandFailed(f"plantwin failed, and changed nothing: {error!r}"))
            return
        closing = CloseApproval(
            position,
            request.proposal,
            request.by,
            request.acknowledge,
            verdict.release,
            verdict.refusal,
            verdict.next_review,
        )
        append(closing, on_closed)

    def on_closed(is_decided: bool) -> None:
        """Answers, or tries again if the proposal or the rules changed between the two entries."""
        if is_decided:
            on_result(site.twin.proposals.header(request.proposal))
        elif attempts_left > 1:
            approve(request, site, append, on_result, on_error, attempts_left - 1)
        else:
            on_error(Unavailable("the proposal keeps being amended; approve it again"))

    append(StartApproval(request.proposal, request.by), on_started)
