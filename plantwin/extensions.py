"""The public names that an extension is written against. docs/extensions.md is the guide."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from core.errors import InputError
from core.extensions.interface import Extension, Operation, Plan, Tables, Work

__all__ = ["Extension", "InputError", "Operation", "Plan", "Tables", "Work", "helper"]

F = TypeVar("F", bound=Callable[..., Any])


def helper(function: F) -> F:
    """Marks a function that hooks call. It is compiled with them, and is plain Python for other callers."""
    from numba.extending import register_jitable

    return cast(F, register_jitable(boundscheck=True)(function))
