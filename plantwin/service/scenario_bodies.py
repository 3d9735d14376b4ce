"""The request bodies of the scenario routes, and the limits on them."""

import json
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Self

from pydantic import Field, model_validator

from core.errors import InputError
from core.limits import MAX_EDITS
from core.model.plan import Document
from core.search.budget import SearchBudget
from core.validation import Name, StrictModel
from plantwin.service.access import MAX_COMMAND_BYTES
from twin_state.commands import what_if
from twin_state.review.context import ReviewContext
from twin_state.scenarios.edits import Edits

#: The limit on each search. Solving a scenario takes two: one with its edits and one without.
_MAX_SEARCH_SECONDS = 20
#: The limit on a scenario's edits as JSON. The rest of a body is left for the name.
_MAX_EDIT_BYTES = MAX_COMMAND_BYTES - 2_536


class ScenarioBody(StrictModel):
    """A whole scenario: its name and its edits."""

    name: Name
    edits: Edits = Field(default_factory=list, description="Each has a `kind`; docs/console.md lists them.")
    revision: int | None = Field(None, description="When it replaces one: the revision that was read.")


class ScenarioChangeBody(StrictModel):
    """The edits to add to a scenario, and those to remove from it."""

    revision: int = Field(description="The revision that was read.")
    add: Edits = Field(default_factory=list, description="They follow the edits that stay.")
    remove: frozenset[int] = Field(frozenset(), description="Places among its edits, from 0.")

    def remaining_edits(self, edits: list[Document]) -> list[Document]:
        """Returns the edits that are not removed. A change that is empty or out of range is refused."""
        if not (self.add or self.remove):
            raise InputError('needs "add" or "remove"')
        if unknown_indices := self.remove.difference(range(len(edits))):
            valid_range = f"its edits are 0 to {len(edits) - 1}" if edits else "it has none"
            raise InputError(f"remove: there is no edit {min(unknown_indices)}; {valid_range}")
        return [edit for index, edit in enumerate(edits) if index not in self.remove]


class BudgetBody(StrictModel):
    """The search budget for solving a scenario."""

    time_limit: float | None = Field(
        None, gt=0, le=_MAX_SEARCH_SECONDS, description="Seconds of search; by default the plant's."
    )
    evaluations: int | None = Field(
        None, ge=0, le=10**9, description=f"A count of work instead, cut short after {_MAX_SEARCH_SECONDS} s."
    )
    seed: int | None = Field(None, ge=0, lt=2**32)

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if self.time_limit is not None and self.evaluations is not None:
            raise ValueError('give either "time_limit" or "evaluations"')
        return self

    def search_budget(self, context: ReviewContext) -> SearchBudget:
        """Returns the plant's search budget, with whatever this body gives in its place."""
        budget = what_if.search_budget(context, self.time_limit)
        return replace(budget, **self.model_dump(include={"evaluations", "seed"}, exclude_none=True))


def search_timer() -> Callable[[], bool]:
    """Starts a timer for one search. Returns a function that tells whether its time is up."""
    deadline = time.monotonic() + _MAX_SEARCH_SECONDS
    return lambda: time.monotonic() > deadline


def check_edit_limits(edits: list[Document]) -> list[Document]:
    """Returns the edits if they fit one request, so that a scenario can always be sent back whole."""
    if len(edits) > MAX_EDITS or len(json.dumps(edits)) > _MAX_EDIT_BYTES:
        raise InputError(
            f"a scenario has at most {MAX_EDITS} edits, of {_MAX_EDIT_BYTES:,} bytes; remove some"
        )
    return edits
