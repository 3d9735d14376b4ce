"""Whatever a random day brings, under either execution, each release is approved and can be verified."""

from contextlib import suppress
from random import Random

import pytest

import plantwin
from core.checker import check
from core.model.decisions import decision_changes
from core.model.plan_document import read_plan
from core.times import TimeBase
from tests.support import tiers
from tests.support.random_days import random_day
from tests.support.random_models import random_model
from tests.support.random_plants import random_plant
from tests.support.story import Story, in_seconds
from twin_state.aggregate.twin import Twin
from twin_state.errors import Stale
from twin_state.messages.journal_lines import read_line
from twin_state.messages.records import RecordType, record_in

pytestmark = pytest.mark.slow

RULES = [None, {"changes": "new_work"}, {"changes": "no_order_later", "after": 300}, {"changes": "any"}]


def story_of(seed, make_plant):
    """Seeds take turns at the rules of `auto_release`. Three in four of them run in sequence."""
    first, *events = random_day(seed, 30, make_plant)
    rule = RULES[seed % len(RULES)]
    first["data"]["replanning"] |= {
        "execution": "timed" if seed % 16 >= 12 else "sequence",
        "auto_release": rule,
    }
    story = Story()
    story.receive(first)
    if rule:
        story.approve_rules()
    random = Random(seed)
    for sent in events:
        at = in_seconds(sent["time"])
        story.until(at).receive(sent)
        draw = random.random()
        with suppress(Stale):
            if story.until(at + 2).proposal and draw < 0.5:
                story.approve(acknowledge=True)
            elif story.proposal and draw < 0.6:
                story.site.reject(story.proposal["id"], "ada")
    return story, rule


def assert_is_covered(twin, release, rule):
    problem = twin.situation().problem
    plan = read_plan(release["plan"], TimeBase(0))
    assert rule is not None
    assert (release["by"], release["standing"]) == ("root", twin.configuration.in_force)
    assert not (plan.missed_deadlines or plan.broken_pins or plan.broken_rules)
    if rule["changes"] == "new_work":
        assert decision_changes(problem, plan, problem.released).keeps_earlier_work


@pytest.mark.parametrize("make_plant", [random_plant, random_model])
@tiers.seeds([*range(4), 13], wide=range(32))
def test_each_release_has_an_approval_and_the_journal_verifies(seed, make_plant, tmp_path):
    story, rule = story_of(seed, make_plant)
    lines = story.lines()
    twin = Twin("default")
    for line in lines:
        record = record_in(line)
        if record and record["type"] == RecordType.PROPOSED and record["data"]["outcome"] == "proposed":
            # The checker also holds the plan to keeping the freeze, or listing each break of it.
            plan = read_plan(record["data"]["proposal"]["plan"], TimeBase(0))
            assert check(twin.situation().problem, plan).violations == []
        elif record and record["type"] == RecordType.RELEASED and record["data"]["by"] != "ada":
            assert_is_covered(twin, record["data"], rule)
        twin.fold(read_line(line))

    (tmp_path / "journal.jsonl").write_text("\n".join(lines))
    verification = plantwin.replay(tmp_path / "journal.jsonl", verify=True)["verification"]
    assert verification["difference"] is None
    assert verification["proposals"] > 0
