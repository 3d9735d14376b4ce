"""The arguments that several tools share."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from core.validation import describe

_SCENARIO_ID = "s[0-9]{1,9}"
_LIVE_PLANS = (
    "`current` (the released plan on today's facts), `proposal` (the open one), a solved scenario's id"
)


def _must_match(pattern: str, expected: str) -> AfterValidator:
    """Returns a validator whose error says in words what is `expected`, rather than show the pattern."""

    def check(argument: str) -> str:
        if not re.fullmatch(pattern, argument):
            raise ValueError(f"should be {expected}, not {describe(argument)}")
        return argument

    return AfterValidator(check)


SiteName = Annotated[str | None, Field(description="Needed only where there are several sites.")]
Offset = Annotated[int, Field(ge=0, le=10**9, description="The `next_offset` of the page before.")]
Text = Annotated[str, Field(min_length=1, max_length=1_000, coerce_numbers_to_str=True)]
ScenarioId = Annotated[
    str, _must_match(_SCENARIO_ID, "a scenario's id, such as s1"), Field(description="Its id, such as s1.")
]
Revision = Annotated[
    int,
    Field(ge=1, description="The scenario's revision as you last saw it; refused if it has changed since."),
]
PlanId = Annotated[
    str,
    _must_match(f"current|proposal|{_SCENARIO_ID}", "current, proposal, or a scenario's id such as s1"),
    Field(description=f"One of {_LIVE_PLANS}."),
]
ReferencePlanId = Annotated[
    str,
    _must_match(
        f"baseline|current|proposal|{_SCENARIO_ID}", "baseline, current, proposal, or a scenario's id"
    ),
    Field(
        description="As `plan`; or `baseline`: the same search without the scenario's edits, else `current`."
    ),
]
AnyPlanId = Annotated[
    str,
    _must_match(
        f"current|proposal|released|{_SCENARIO_ID}|p[0-9]{{1,9}}",
        "current, proposal, released, or the id of a scenario or proposal, such as s1 or p1",
    ),
    Field(description=f"One of {_LIVE_PLANS}, `released` (as it was approved), any proposal's id."),
]
