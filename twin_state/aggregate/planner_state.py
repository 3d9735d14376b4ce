"""Keeps what people have left with the twin: pins, scenarios, and the log of who decided what."""

from dataclasses import dataclass, field

from twin_state.messages.documents import DecisionDocument, PinChanges, PinDocument, ScenarioDocument
from twin_state.messages.record_data import PlanReleased
from twin_state.messages.records import Record, RecordType
from twin_state.problem.pins import merge_pins

#: The log keeps so many decisions of people and agents, and apart from those so many standing releases.
_LOG_LENGTH = 1_000
_STANDING_RELEASES_KEPT = 200


@dataclass
class PlannerState:
    """The pins, the scenarios and the decision log. Snapshots store its fields by their names."""

    pins: dict[str, PinDocument] = field(default_factory=dict)
    #: By id, oldest first.
    scenarios: dict[str, ScenarioDocument] = field(default_factory=dict)
    #: How many scenarios were ever made, so that no id is used twice.
    scenarios_made: int = 0
    #: The latest decisions, oldest first. The journal has all of them.
    log: list[DecisionDocument] = field(default_factory=list)

    def apply(self, record: Record, position: int) -> None:
        """Folds a record. One that no person or agent made changes nothing."""
        decision = _decision_in(record, position)
        if decision is None:
            return
        self._add_to_log(decision)
        time = record["time"]
        match record["type"]:
            case RecordType.PINNED:
                pin = _signed(record["data"]["pin"], decision["by"], time)
                self.pins = self.pins | {record["data"]["operation"]: pin}
            case RecordType.UNPINNED:
                self.pins = merge_pins(self.pins, {record["data"]["operation"]: None})
            case RecordType.RELEASED if self.pins or record["data"].get("pins"):
                self._update_pins(record["data"], time)
            case RecordType.SCENARIO_SAVED:
                self._save_scenario({**record["data"], "at": time})
            case RecordType.SCENARIO_DELETED:
                del self.scenarios[record["data"]["id"]]

    def _add_to_log(self, decision: DecisionDocument) -> None:
        """Appends a decision. If the log is full of its kind, the oldest of that kind makes room."""
        is_standing = "standing" in decision
        log = [*self.log, decision]
        same_kind = [index for index, entry in enumerate(log) if ("standing" in entry) == is_standing]
        if len(same_kind) > (_STANDING_RELEASES_KEPT if is_standing else _LOG_LENGTH):
            del log[same_kind[0]]
        self.log = log

    def _update_pins(self, release: PlanReleased, time: str) -> None:
        """Puts a scenario's pins in force with its release, and drops the pins of finished work."""
        changes: PinChanges = {
            name: pin and _signed(pin, release["by"], time) for name, pin in release.get("pins", {}).items()
        }
        plan = release["plan"]
        open_work = {placed["id"] for placed in plan["operations"]}
        open_work.update(blocked["operation"] for blocked in plan["blocked"])
        self.pins = {name: pin for name, pin in merge_pins(self.pins, changes).items() if name in open_work}

    def _save_scenario(self, scenario: ScenarioDocument) -> None:
        if scenario["id"] not in self.scenarios:
            self.scenarios_made += 1
        self.scenarios[scenario["id"]] = scenario


def _signed(pin: PinDocument, by: str, time: str) -> PinDocument:
    return {**pin, "by": by, "at": time}


def _decision_in(record: Record, position: int) -> DecisionDocument | None:
    """Returns the log's entry for a record, or None if no person or agent made the record."""

    def entry(by: str, action: str, subject: str | None) -> DecisionDocument:
        return {"position": position, "by": by, "at": record["time"], "action": action, "subject": subject}

    match record["type"]:
        case RecordType.RELEASED:
            decision = entry(record["data"]["by"], "approved", record["data"]["proposal"])
            decision["version"] = record["data"]["version"]
            if "standing" in record["data"]:
                decision["standing"] = record["data"]["standing"]
        case RecordType.APPROVAL_REFUSED | RecordType.PROPOSAL_REJECTED:
            action = "rejected" if record["type"] == RecordType.PROPOSAL_REJECTED else "approval_refused"
            decision = entry(record["data"]["by"], action, record["data"]["proposal"])
            if reason := record["data"]["reason"]:
                decision["reason"] = reason
        case RecordType.REPLAN_REQUESTED:
            decision = entry(record["data"]["by"], "asked_for_a_plan", None)
        case RecordType.PROMOTED:
            decision = entry(record["data"]["by"], "promoted", record["data"]["name"])
        case RecordType.PINNED:
            decision = entry(record["data"]["by"], "pinned", record["data"]["operation"])
        case RecordType.UNPINNED:
            decision = entry(record["data"]["by"], "unpinned", record["data"]["operation"])
        case RecordType.SCENARIO_SAVED | RecordType.SCENARIO_SOLVED:
            action = "saved_scenario" if record["type"] == RecordType.SCENARIO_SAVED else "solved_scenario"
            decision = entry(record["data"]["by"], action, record["data"]["name"])
            decision["scenario"] = record["data"]["id"]
            decision["revision"] = record["data"]["revision"]
        case RecordType.SCENARIO_DELETED:
            decision = entry(record["data"]["by"], "deleted_scenario", record["data"]["name"])
        case RecordType.REVISION_DRAFTED:
            decision = entry(record["data"]["by"], "drafted_revision", record["data"]["revision"])
            if note := record["data"]["note"]:
                decision["note"] = note
        case RecordType.REVISION_DECIDED:
            action = f"{record['data']['status']}_revision"
            decision = entry(record["data"]["by"], action, record["data"]["revision"])
        case _:
            return None
    return decision
