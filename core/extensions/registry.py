"""Finds an extension by its name. A plant never names a module: the operator decides what can load."""

import os
from importlib.metadata import EntryPoint, entry_points

from core.errors import ExtensionError, suggest
from core.extensions.interface import Extension

ENTRY_POINT_GROUP = "plantwin.extensions"
#: This environment variable lists the extensions that may load without being installed as a package. Its
#: entries have the form `name=module:Class`, and are separated by commas.
SETTING = "PLANTWIN_EXTENSIONS"


def find(name: str, version: str) -> type[Extension]:
    """Imports the class that is registered under a name, and checks that it has this version."""
    registered = {
        entry.name: entry for entry in (*entry_points(group=ENTRY_POINT_GROUP), *_allowed_by_setting())
    }
    if name not in registered:
        hint = suggest(name, registered) if registered else f"none is installed or allowed in {SETTING}"
        raise ExtensionError(f"unknown extension {name!r}; {hint}")
    entry = registered[name]
    try:
        extension_class = entry.load()
    except Exception as error:
        raise ExtensionError(f"extension {name} cannot be loaded from {entry.value}: {error!r}") from error
    if not (isinstance(extension_class, type) and issubclass(extension_class, Extension)):
        raise ExtensionError(
            f"extension {name}: {entry.value} should be a subclass of plantwin.extensions.Extension"
        )
    installed = getattr(extension_class, "version", None)
    if installed != version:
        raise ExtensionError(
            f"extension {name} is installed in version {installed}, but the plant asks for {version}"
        )
    return extension_class


def _allowed_by_setting() -> list[EntryPoint]:
    entries = []
    for part in os.environ.get(SETTING, "").split(","):
        text = part.strip()
        if not text:
            continue
        name, _, target = text.partition("=")
        if not name or ":" not in target:
            raise ExtensionError(
                f"{SETTING}: should list name=module:Class, separated by commas, not {text!r}"
            )
        entries.append(EntryPoint(name.strip(), target.strip(), ENTRY_POINT_GROUP))
    return entries
