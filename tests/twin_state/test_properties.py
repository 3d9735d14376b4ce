"""These properties of the twin hold on any random day."""

import json
from functools import lru_cache
from random import Random

import pytest

from core.checker import check
from core.model.comparison import is_better
from core.model.plan_document import read_plan
from core.times import TimeBase
from tests.support import random_days, tiers
from tests.support.random_days import random_day
from tests.support.random_models import random_model
from tests.support.random_plants import random_plant
from tests.support.story import ORIGIN, Story, by_id, in_seconds
from twin_state.aggregate import snapshot
from twin_state.aggregate.twin import Twin
from twin_state.messages.journal_lines import read_line
from twin_state.messages.records import RecordType, record_in
from twin_state.queries import site_queries
from twin_state.review.context import ReviewContext
from twin_state.scenarios import revisions

pytestmark = pytest.mark.slow


def all_that_is_shown(twin):
    views = site_queries.state, site_queries.status, site_queries.released_plan, revisions.revisions
    shown = [view(twin) for view in views]
    shown.append(site_queries.proposals(twin, None, 999, 0))
    return json.loads(json.dumps(shown))


def days(plain, full, wide_plain, wide_full):
    """Runs a test on plain plants and on plants with the full model. The long tier adds the wide seeds."""
    cases = []
    for make_plant, usual, wide in ((random_plant, plain, wide_plain), (random_model, full, wide_full)):
        for seed in dict.fromkeys([*usual, *wide]):
            group = pytest.mark.xdist_group(f"{make_plant.__name__} {seed}")
            cases.append(pytest.param(seed, make_plant, marks=[group, *tiers.long_unless(seed in usual)]))
    return pytest.mark.parametrize(("seed", "make_plant"), cases)


#: The tests of one day run together, and only read it.
story_of = lru_cache(maxsize=1)(random_days.random_story)


@days(range(25), range(10), range(40), range(15))
def test_any_order_and_repetition_of_events_gives_one_observed_state(seed, make_plant):
    random = Random(seed)
    states = []
    day = random_day(seed, 80, make_plant)
    events = day
    for _ in range(4):
        story = Story().until(86_400)
        for event in events:
            assert story.receive(event)[0] != "rejected"
            if states and random.random() < 0.5:
                assert story.state  # Looking in between must leave no trace in the caches.
        states.append(story.state)
        events = random.sample(day + random.sample(day, 20), len(day) + 20)
    assert states[1:] == states[:-1]


@days(range(20), range(8), range(60), range(15))
def test_every_proposal_is_checked_keeps_running_work_and_keeps_or_lists_what_is_frozen(seed, make_plant):
    twin = Twin("default")
    proposals = 0
    for line in story_of(seed, make_plant).lines():
        record = record_in(line)
        if record and record["type"] == RecordType.PROPOSED and record["data"]["outcome"] == "proposed":
            proposals += 1
            context = ReviewContext.of(twin)
            proposal = record["data"]["proposal"]
            plan = read_plan(proposal["plan"], TimeBase(0))
            assert check(context.problem, plan).violations == []
            problem = context.problem
            assert not is_better(context.scheduler.projection, plan, problem.objectives, problem=problem)
            assert_keeps_facts_and_promises(twin, in_seconds(proposal["plan"]))
        twin.fold(read_line(line))
    assert proposals


def assert_keeps_facts_and_promises(twin, plan):
    """Judges a plan by the documents that users see, without the scheduler's own idea of the problem."""
    observed = {entry["id"]: entry for entry in in_seconds(site_queries.state(twin))["operations"]}
    planned = {entry["id"]: entry for entry in plan["operations"]}
    for name, placed in planned.items():
        assert observed[name]["status"] in ("pending", "running", "paused") or placed["activities"]
        if observed[name]["status"] != "pending":
            # Only a completion can come without a start.
            unreported = observed[name]["status"] == "completed" and observed[name]["actual_start"] is None
            assert unreported or placed["start"] == observed[name]["actual_start"]
            assert observed[name]["resource"] in (None, placed["resource"])

    listed = {broken["operation"] for broken in plan["broken_commitments"]}
    frozen_until = twin.now - ORIGIN.timestamp() + twin.settings.freeze
    released_plan = in_seconds(site_queries.released_plan(twin)) or {"operations": []}
    for released in released_plan["operations"]:
        name = released["id"]
        if released["start"] < frozen_until and observed.get(name, {}).get("status") == "pending":
            _, dimensions = twin.settings.freeze_of(released["resource"])
            frozen_keys = [key for key in ("resource", "start") if key in dimensions]
            assert name in listed or all(planned[name][key] == released[key] for key in frozen_keys)


@days(range(20), range(8), range(30), range(8))
def test_the_state_after_a_restart_equals_the_state_before(seed, make_plant):
    story = story_of(seed, make_plant)
    lines = story.lines()
    twin = Twin("default")
    restarts = set(Random(seed).sample(range(len(lines)), 8))
    for position, line in enumerate(lines):
        twin.fold(read_line(line))
        if position in restarts:
            events = [snapshot.event_fields(event) for event in twin.event_index.events.values()]
            before = all_that_is_shown(twin)
            stored = json.dumps([snapshot.state_of(twin), events])
            twin = snapshot.restore("default", *json.loads(stored))
            assert all_that_is_shown(twin) == before
    assert all_that_is_shown(twin) == all_that_is_shown(story.twin)
    assert twin.released == story.twin.released


@days(
    [*range(1_000, 1_008), 1_028, 1_050],
    [1, 1_015, 1_021, 2_001, 2_057, 2_067, 2_095, 2_121, 2_163],
    range(1_000, 1_020),
    [],
)
def test_a_proposal_that_is_approved_at_once_is_released_as_it_stands(seed, make_plant):
    story = Story()
    for event in random_day(seed, 40 if make_plant is random_plant else 25, make_plant):
        time = in_seconds(event["time"])
        story.until(time - 1)
        story.site.tick(ORIGIN.timestamp() + time)
        story.receive(event)
        if story.twin.configuration.setup:
            # Under the full model, work that starts at one instant is listed as it released built.
            listed = list if make_plant is random_plant else by_id
            proposed = listed(story.replan()["operations"])
            assert listed(story.approve(acknowledge=True).released["operations"]) == proposed
