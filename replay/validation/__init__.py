"""Holds what the twin planned and forecast against what then happened."""

from core.model.plan import Document
from replay.engine.period import Period
from replay.engine.run import ReplayOutcome
from replay.validation import calibration, predictions, quality, shifts, standards
from replay.validation.ledger import Ledger
from twin_state.aggregate.twin import Twin
from twin_state.messages.journal_lines import WrittenLine


class Validation:
    """Notes the plans of a replay as it goes. Only at the end does it look at what really happened."""

    def __init__(self, period: Period) -> None:
        self._ledger = Ledger(period)

    def note_line(self, twin: Twin, line: WrittenLine) -> None:
        self._ledger.note_line(twin, line)

    def document(self, outcome: ReplayOutcome) -> Document | None:
        """Returns the `validation` part of the report, or None for a site without a plant."""
        twin = outcome.twin
        shop = twin.update_shop()
        if shop is None:
            return None
        ledger = self._ledger
        ledger.close(twin, outcome.is_cut)
        return {
            "from": shop.setup.time.show(int(ledger.start)),
            "to": shop.setup.time.show(int(ledger.end)),
            "predictions": predictions.errors(ledger, shop),
            "adherence": shifts.adherence(ledger, shop),
            "shifts": shifts.by_shift(ledger, shop),
            "approval": shifts.approval(ledger, twin),
            "calibration": calibration.calibration(ledger, shop),
            "standards": standards.furthest_off(ledger, shop),
            "data_quality": quality.findings(ledger, outcome),
            "operations": predictions.planned_and_actual(ledger, shop),
        }
