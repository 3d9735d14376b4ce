"""Describes the environment variables that the code reads."""

import re
from pathlib import Path

from pydantic_settings import BaseSettings

import plantwin

_NOT_SHIPPED = ("tests", "benchmarks")
_QUOTED_NAME = re.compile(r'"(PLANTWIN_[A-Z_]*[A-Z])"')


def describe_settings():
    return {"parts": {name: {} for name in sorted(_names_in_the_source())} | _fields_of_settings_classes()}


def _names_in_the_source():
    """A name counts where it is a whole string, and so not where a message only mentions it."""
    source_root = Path(plantwin.__file__).parent.parent
    packages = [path.parent for path in source_root.glob("*/__init__.py")]
    modules = [
        path for package in packages if package.name not in _NOT_SHIPPED for path in package.rglob("*.py")
    ]
    return {name for path in modules for name in _QUOTED_NAME.findall(path.read_text("utf-8"))}


def _fields_of_settings_classes():
    """Kafka's variables are named by a prefix and the fields of a class, which loads with the producer."""
    _ = plantwin.Producer
    settings = {}
    for settings_class in BaseSettings.__subclasses__():
        prefix = settings_class.model_config["env_prefix"]
        if prefix.startswith("PLANTWIN_"):
            for name, field in settings_class.model_fields.items():
                feature = {"required": True} if field.is_required() else {"fixed": {"default": field.default}}
                settings[prefix + name.upper()] = feature
    return settings
