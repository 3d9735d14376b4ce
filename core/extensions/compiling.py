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

#: For each kind of hook, a wrapper that takes the C function's arguments and passes on those that it needs.
_ADAPTERS: dict[str, Callable[[Any], Callable[..., Any]]] = {
    "measure": lambda hook: lambda plan, tables, _1, _2, _3: hook(plan, tables),
    "signal": lambda hook: lambda plan, tables, operation, time, _: hook(plan, tables, operation, time),
    "allows": lambda hook: (
        lambda plan, tables, first, second, third: hook(plan, tables, first, second, third)
    ),
    "changeover": lambda hook: lambda _, tables, first, second, third: hook(tables, first, second, third),
}


class TableBundle(Bundle):
    """This bundle holds an extension's tables, under the names that the extension has chosen."""

    plain_arrays = True


def bundle_of(tables: Mapping[str, Any]) -> TableBundle:
    return TableBundle(**tables)


def address_of(extension: str, hook: Callable[..., Any] | None, kind: str, tables: TableBundle) -> int:
    """Compiles a hook for these tables and returns the address of its C function, or 0 for no hook."""
    if hook is None:
        return 0
    try:
        return int(_compiled(hook, kind, tables._numba_type_).address)
    except NumbaError as error:
        raise ExtensionError(
            f"extension {extension}: numba cannot compile {hook.__name__}: {error}"
        ) from None


@cache
def _compiled(hook: Callable[..., Any], kind: str, tables_type: Any) -> Any:
    """Compiles a hook with checked indices. An error cannot leave a C function, so it gives NaN."""
    checked = hook if is_jitted(hook) else numba.njit(hook, boundscheck=True)
    call = numba.njit(_ADAPTERS[kind](checked))

    def guarded(plan: Any, tables: Any, first: int, second: int, third: int) -> float:
        try:
            return 1.0 * call(plan, tables, first, second, third)  # type: ignore[no-any-return]
        except Exception:
            return math.nan

    plan_type = schedule.extension_view_of(np.zeros(1, schedule.SLOT), schedule.blank_details(1))._numba_type_
    signature = numba.float64(plan_type, tables_type, numba.int64, numba.int64, numba.int64)
    return numba.cfunc(signature)(guarded)
