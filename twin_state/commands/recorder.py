"""Writes a twin's own records: each is folded at once, and then waits to be taken to the journal."""

from typing import Literal, overload

from pydantic_core import to_json

from twin_state.aggregate.twin import Twin
from twin_state.messages.journal_lines import WrittenLine
from twin_state.messages.record_data import (
    ApprovalRefused,
    ApprovalStarted,
    EventRejected,
    JournalOpened,
    NoData,
    OutputDelivered,
    PinRemoved,
    PinSet,
    PlanReleased,
    ProposalMade,
    ProposalRejected,
    ReplanRequested,
    ReviewClosed,
    RevisionDecided,
    RevisionDrafted,
    ScenarioDeleted,
    ScenarioPromoted,
    ScenarioSaved,
    ScenarioSolved,
)
from twin_state.messages.records import Record, RecordType, make_record


class Recorder:
    """A twin, and the lines that it has folded but that are not in the journal yet."""

    def __init__(self, twin: Twin) -> None:
        self.twin = twin
        self.unwritten: list[WrittenLine] = []

    def take_lines(self) -> list[str]:
        """Returns the unwritten lines as text, and forgets them."""
        lines = self.unwritten
        self.unwritten = []
        return [
            line if isinstance(line, str) else to_json(line, ensure_ascii=True).decode() for line in lines
        ]

    @overload
    def record(self, type: Literal[RecordType.OPENED], data: JournalOpened, time: float) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.TICK], data: NoData, time: float) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.EVENT_REJECTED], data: EventRejected) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.REPLAN_REQUESTED], data: ReplanRequested) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.REVIEW_STARTED], data: NoData) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.REVIEW_CLOSED], data: ReviewClosed) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.PROPOSED], data: ProposalMade) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.PROPOSAL_REJECTED], data: ProposalRejected) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.APPROVAL_REFUSED], data: ApprovalRefused) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.RELEASED], data: PlanReleased) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.REVISION_DECIDED], data: RevisionDecided) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.REVISION_DRAFTED], data: RevisionDrafted) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.PINNED], data: PinSet) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.UNPINNED], data: PinRemoved) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.SCENARIO_SAVED], data: ScenarioSaved) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.SCENARIO_DELETED], data: ScenarioDeleted) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.SCENARIO_SOLVED], data: ScenarioSolved) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.PROMOTED], data: ScenarioPromoted) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.APPROVAL_STARTED], data: ApprovalStarted) -> None: ...
    @overload
    def record(self, type: Literal[RecordType.DELIVERED], data: OutputDelivered) -> None: ...

    def record(self, type: RecordType, data: object, time: float | None = None) -> None:
        """Folds a new record and queues it. Only a record that sets the clock has a time of its own."""
        twin = self.twin
        record = make_record(twin.site, twin.position + 1, type, twin.clock if time is None else time, data)
        twin.apply(record)
        self.unwritten.append(record)

    def record_again(self, original: Record) -> None:
        """Folds and queues a record of another journal, at this twin's position and time."""
        twin = self.twin
        record = make_record(
            twin.site, twin.position + 1, RecordType(original["type"]), twin.clock, original["data"]
        )
        twin.apply(record)
        self.unwritten.append(record)
