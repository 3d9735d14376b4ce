"""The comparison on which the golden tests and the stored samples rely."""

import pytest

from tests.compatibility.differences import first_difference

PLAN = {"operations": [{"id": "A", "start": 0}, {"id": "B", "start": 60}], "valid": True}


def test_the_order_of_keys_is_no_difference():
    assert first_difference(PLAN, dict(reversed(PLAN.items()))) is None


@pytest.mark.parametrize(
    ("changed_plan", "message"),
    [
        (
            {"operations": [{"id": "A", "start": 0}, {"id": "B", "start": 61}], "valid": False},
            "$.operations[1].start was 60 and is now 61",
        ),
        (PLAN | {"operations": PLAN["operations"][:1]}, "$.operations had 2 entries and now has 1"),
        (PLAN | {"operations": PLAN["operations"] * 2}, "$.operations had 2 entries and now has 4"),
        (PLAN | {"valid": 1}, "$.valid was true and is now 1"),
        ({"operations": PLAN["operations"]}, "$.valid is gone"),
    ],
)
@pytest.mark.parametrize("allow_new_keys", [False, True])
def test_the_first_difference_is_named_by_its_path(changed_plan, message, allow_new_keys):
    assert first_difference(PLAN, changed_plan, allow_new_keys=allow_new_keys) == message


def test_a_new_key_is_a_difference_unless_it_is_allowed():
    extended_plan = PLAN | {"note": "new"}

    assert first_difference(PLAN, extended_plan) == "$.note is new"
    assert first_difference(PLAN, extended_plan, allow_new_keys=True) is None
