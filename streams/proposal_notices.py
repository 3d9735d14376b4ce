"""Tells a sink of each proposal that waits for a person, and once more when it has waited too long.

The journal records each notice as a delivery of the proposal's record, so a restart or another worker does
not repeat it. A crash between the two repeats the notice under the same id, and loses none.
"""

from streams.feed import Feed
from streams.runner import Runner
from streams.sinks import Sink
from twin_state.aggregate.twin import Twin
from twin_state.commands.loop_commands import NoteDelivery
from twin_state.messages.documents import ProposalHeader
from twin_state.messages.outputs import NOTICE_OUTLETS, PROPOSAL_OVERDUE, PROPOSAL_WAITING, notice_of
from twin_state.messages.records import RecordType, read_time, record_in


class ProposalNotices(Feed):
    """Looks only at the open proposal, so one that was released at once or is decided calls nobody."""

    def __init__(self, sink: Sink, remind_after: float) -> None:
        super().__init__(sink)
        self._delays = {PROPOSAL_WAITING: 0.0, PROPOSAL_OVERDUE: remind_after}
        #: By site and type of notice, the last proposal of which it is known to have been sent.
        self._told: dict[tuple[str, str], str] = {}

    def _is_due(self, twin: Twin, now: float) -> bool:
        return self._due_notice(twin, now) is not None

    def _due_notice(self, twin: Twin, now: float) -> tuple[str, ProposalHeader, int] | None:
        """Returns a notice's type, its proposal, and the position that was last delivered for that type."""
        if twin.proposals.open is None:
            return None
        name = twin.proposals.open.document["id"]
        waited = max(0.0, now - read_time(twin.proposals.open.document["created_at"]))
        for notice_type, delay in self._delays.items():
            if waited >= delay and self._told.get((twin.site, notice_type)) != name:
                delivered = twin.delivered.get(NOTICE_OUTLETS[notice_type], 0)
                return notice_type, twin.proposals.header(name), delivered
        return None

    def _publish(self, runner: Runner, site: str) -> None:
        while due := runner.query(site, lambda twin: self._due_notice(twin, runner.clock())).result():
            notice_type, header, delivered = due
            if _proposal_at(runner, site, delivered) != header["id"]:
                self._send(runner, notice_of(site, notice_type, header, self._delays[notice_type]))
                runner.command(site, NoteDelivery(NOTICE_OUTLETS[notice_type], header["record"]))
            self._told[site, notice_type] = header["id"]


def _proposal_at(runner: Runner, site: str, position: int) -> str | None:
    """Returns the id of the proposal that the journal has at this position. An amendment has the same id."""
    for line in runner.journal.lines(site, position - 1, position) if position else ():
        record = record_in(line)
        if record and record["type"] == RecordType.PROPOSED:
            return record["data"]["proposal"]["id"]
    return None
