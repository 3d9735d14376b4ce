"""Calls the compiled functions of extensions."""

import math

from core.kernels.bundle import call_address
from core.kernels.jit import kernel
from core.kernels.layout import Record
from core.kernels.schedule import Schedule


@kernel
def call_hook(schedule: Schedule, hook: Record, first: int, second: int, third: int) -> float:
    """Returns a hook's answer to three arguments, whose meaning depends on the kind of hook.

    A hook that raises an error gives NaN. That counts as zero, and is noted for Python to report.
    """
    answer: float = call_address(hook.code, schedule.extension_view, hook.data, (first, second, third))
    if math.isfinite(answer):
        return answer
    schedule.cursor[0].failed_extension = hook.extension
    return 0.0
