"""Calls the compiled functions of extensions."""

import math

from core.kernels.bundle import call_hook
from core.kernels.jit import kernel
from core.kernels.layout import Record
from core.kernels.schedule import Schedule


@kernel
def ask(schedule: Schedule, hook: Record, first: int, second: int, third: int) -> float:
    """A hook that raises an error gives NaN. That is noted, for Python to report, and counts as zero."""
    answer: float = call_hook(hook.code, schedule.shown, hook.data, (first, second, third))
    if math.isfinite(answer):
        return answer
    schedule.cursor[0].failed = hook.extension
    return 0.0
