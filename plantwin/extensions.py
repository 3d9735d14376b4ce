"""What an extension is written against. docs/extensions.md is the guide."""

from core.errors import InputError
from core.extensions.interface import Extension, Operation, Plan, Tables, Work

__all__ = ["Extension", "InputError", "Operation", "Plan", "Tables", "Work"]
