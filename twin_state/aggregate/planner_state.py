"""What people have left with the twin: pins, scenarios, and the log of who decided what."""

from dataclasses import dataclass, field

from core.model.plan import Document
from twin_state.messages.records import RecordType
from twin_state.problem.pins import merged

_LOGGED = 1_000
#: For each record that a person makes: the word for it, and the key that names what it is about.
_ACTIONS = {
    RecordType.RELEASED: ("approved", "proposal"),
    RecordType.REFUSED: ("approval_refused", "proposal"),
    RecordType.REJECTED: ("rejected", "proposal"),
    RecordType.REQUESTED: ("asked_for_a_plan", None),
    RecordType.PROMOTED: ("promoted", "name"),
    RecordType.PINNED: ("pinned", "operation"),
    RecordType.UNPINNED: ("unpinned", "operation"),
    RecordType.SCENARIO_SAVED: ("saved_scenario", "name"),
    RecordType.SCENARIO_DELETED: ("deleted_scenario", "name"),
    RecordType.SCENARIO_SOLVED: ("solved_scenario", "name"),
    RecordType.REVISION_DRAFTED: ("drafted_revision", "revision"),
    RecordType.REVISION_DECIDED: ("{status}_revision", "revision"),
}


@dataclass
class PlannerState:
    pins: dict[str, Document] = field(default_factory=dict)
    #: By id, oldest first.
    scenarios: dict[str, Document] = field(default_factory=dict)
    scenarios_made: int = 0
    #: The latest entries, oldest first. The journal has all.
    log: list[Document] = field(default_factory=list)

    def apply(self, kind: RecordType, record: Document, position: int) -> None:
        if kind not in _ACTIONS:
            return
        data, (action, key) = record["data"], _ACTIONS[kind]
        who = {"by": data["by"], "at": record["time"]}
        details = {name: data[name] for name in ("version", "reason", "note") if data.get(name)}
        if kind in (RecordType.SCENARIO_SAVED, RecordType.SCENARIO_SOLVED):
            details |= {"scenario": data["id"], "revision": data["revision"]}
        entry = {"position": position, **who, "action": action.format_map(data), "subject": key and data[key]}
        self.log = [*self.log[1 - _LOGGED :], entry | details]
        match kind:
            case RecordType.PINNED:
                self.pins = self.pins | {data["operation"]: data["pin"] | who}
            case RecordType.UNPINNED:
                self.pins = merged(self.pins, {data["operation"]: None})
            case RecordType.RELEASED if self.pins or data.get("pins"):
                # A scenario's pins count from its release. Those of finished work have done their job.
                pins = merged(self.pins, {name: it and it | who for name, it in data.get("pins", {}).items()})
                plan = data["plan"]
                is_open = {it["id"] for it in plan["operations"]} | {
                    it["operation"] for it in plan["blocked"]
                }
                self.pins = {name: pin for name, pin in pins.items() if name in is_open}
            case RecordType.SCENARIO_SAVED:
                self.scenarios_made += data["id"] not in self.scenarios
                self.scenarios[data["id"]] = data | who
            case RecordType.SCENARIO_DELETED:
                del self.scenarios[data["id"]]
