"""A digital planning twin for factories. The names in `__all__` are its whole Python API."""

from typing import TYPE_CHECKING, Any

from core.errors import InputError

if TYPE_CHECKING:
    from connectors.kafka.producer import Producer
    from plantwin.api import check, replay, solve

__all__ = ["InputError", "Producer", "check", "replay", "solve"]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'plantwin' has no attribute {name!r}")
    if name == "Producer":
        from connectors.kafka.producer import Producer

        return Producer
    from plantwin import api

    return getattr(api, name)
