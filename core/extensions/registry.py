"""Finds an extension by its name. A plant never names a module: the operator decides what can load."""

import os
from importlib.metadata import EntryPoint, entry_points

from core.errors import ExtensionError, suggest
from core.extensions.interface import Extension

GROUP = "plantwin.extensions"
#: `name=module:Class`, separated by commas: the extensions that load without being installed as a package.
SETTING = "PLANTWIN_EXTENSIONS"


def find(name: str, version: str) -> type[Extension]:
    known = {it.name: it for it in (*entry_points(group=GROUP), *_allowed())}
    if name not in known:
        hint = suggest(name, known) if known else f"none is installed or allowed in {SETTING}"
        raise ExtensionError(f"unknown extension {name!r}; {hint}")
    try:
        found = known[name].load()
    except Exception as error:
        raise ExtensionError(
            f"extension {name} cannot be loaded from {known[name].value}: {error!r}"
        ) from error
    if not (isinstance(found, type) and issubclass(found, Extension)):
        raise ExtensionError(
            f"extension {name}: {known[name].value} should be a subclass of plantwin.extensions.Extension"
        )
    if (installed := getattr(found, "version", None)) != version:
        raise ExtensionError(
            f"extension {name} is installed in version {installed}, but the plant asks for {version}"
        )
    return found


def _allowed() -> list[EntryPoint]:
    entries = [it.strip().partition("=") for it in os.environ.get(SETTING, "").split(",") if it.strip()]
    if wrong := [name + sign + value for name, sign, value in entries if not (name and ":" in value)]:
        raise ExtensionError(
            f"{SETTING}: should list name=module:Class, separated by commas, not {wrong[0]!r}"
        )
    return [EntryPoint(name.strip(), value.strip(), GROUP) for name, _, value in entries]
