"""A digital planning twin for factories. The names in `__all__` are its whole Python API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from core.errors import InputError

if TYPE_CHECKING:
    from connectors.kafka.producer import Producer
    from plantwin.api import check, solve
    from plantwin.api.replaying import replay
    from plantwin.api.sending import send

__all__ = ["InputError", "Producer", "check", "replay", "send", "solve"]

_MODULE_OF_NAME = {
    "Producer": "connectors.kafka.producer",
    "check": "plantwin.api",
    "replay": "plantwin.api.replaying",
    "send": "plantwin.api.sending",
    "solve": "plantwin.api",
}


def __getattr__(name: str) -> Any:
    """Imports a public name on first use, so that the command line starts quickly."""
    if name not in _MODULE_OF_NAME:
        raise AttributeError(f"module 'plantwin' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF_NAME[name]), name)
