"""One way in which a plan is not true to its problem."""

from typing import NamedTuple


class Violation(NamedTuple):
    """Names the broken rule, the operation or resource that breaks it, and how."""

    rule: str
    subject: str
    message: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.message}"
