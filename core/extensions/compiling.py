"""Compiles an extension's hooks to C functions of the one signature that `core.kernels.hooks` calls."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from core.errors import ExtensionError
from core.kernels import schedule
from core.kernels.bundle import Bundle

#: For each kind of hook, how its arguments are taken from those of the C function.
_CALLS: dict[str, Callable[[Any], Callable[..., Any]]] = {
    "measure": lambda hook: lambda plan, tables, a, b, c: hook(plan, tables),
    "signal": lambda hook: lambda plan, tables, a, b, c: hook(plan, tables, a, b),
    "allows": lambda hook: lambda plan, tables, a, b, c: hook(plan, tables, a, b, c),
    "changeover": lambda hook: lambda plan, tables, a, b, c: hook(tables, a, b, c),
}


class Data(Bundle):
    """An extension's tables, whose names are its own."""

    plain_arrays = True


def bundle_of(tables: Mapping[str, Any]) -> Data:
    return Data(**tables)


def address_of(extension: str, hook: Callable[..., Any] | None, kind: str, data: Data) -> int:
    if hook is None:
        return 0
    try:
        return int(_compiled(hook, kind, data._numba_type_).address)
    except NumbaError as error:
        raise ExtensionError(
            f"extension {extension}: numba cannot compile {hook.__name__}: {error}"
        ) from None


@cache
def _compiled(hook: Callable[..., Any], kind: str, data: Any) -> Any:
    """Indices are checked, and an error cannot cross a C function, so it is answered with NaN."""
    checked = hook if is_jitted(hook) else numba.njit(hook, boundscheck=True)
    call = numba.njit(_CALLS[kind](checked))

    def guarded(plan: Any, tables: Any, first: int, second: int, third: int) -> float:
        try:
            return 1.0 * call(plan, tables, first, second, third)  # type: ignore[no-any-return]
        except Exception:
            return math.nan

    view = schedule.view_of(np.zeros(1, schedule.SLOT), schedule.blank_details(1))._numba_type_
    return numba.cfunc(numba.float64(view, data, numba.int64, numba.int64, numba.int64))(guarded)
