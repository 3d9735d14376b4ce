"""Holds what the twin planned and forecast against what then happened."""

from core.model.plan import Document
from replay.engine.period import Period
from replay.engine.run import ReplayOutcome
from replay.validation import calibration, predictions, quality, shifts, standards
from replay.validation.ledger import Ledger
from twin_state.aggregate.twin import Twin
from twin_state.messages.journal_lines import WrittenLine


class Validation:
    """Is shown the journal as a replay goes. Only at the end does it look at what happened."""

    def __init__(self, period: Period) -> None:
        self._ledger = Ledger(period)

    def see(self, twin: Twin, entry: WrittenLine) -> None:
        self._ledger.see(twin, entry)

    def document(self, outcome: ReplayOutcome) -> Document | None:
        """None for a site without a plant."""
        twin, ledger = outcome.twin, self._ledger
        if (shop := twin.update_shop()) is None:
            return None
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
