"""The types of records, proposals and releases describe exactly what is written, now and in old journals."""

import gzip
import json
from pathlib import Path

import pytest
from pydantic import ValidationError

from tests.support.plants import job, op, plant
from tests.support.random_days import random_story
from tests.support.random_models import random_model
from tests.support.random_plants import random_plant
from tests.support.story import ORIGIN, Story, event
from tests.support.strict_types import assert_is, assert_records_fit_their_types
from twin_state.commands.planner_commands import NoteSolving
from twin_state.errors import Stale
from twin_state.messages import outputs
from twin_state.messages.documents import ProposalHeader, ReleasedPlan, WholeProposal
from twin_state.messages.records import RecordType, record_in
from twin_state.queries import site_queries

pytestmark = pytest.mark.slow

TESTS = Path(__file__).parents[2]
STORED_JOURNALS = (
    "replay/stored/format-1.jsonl",
    "streams/worker/stored/journal-1.jsonl",
    "compatibility/stored/goldens/journal.jsonl.gz",
    "compatibility/stored/releases/0.1.0/topic-journal.jsonl.gz",
)


def stored_lines(name):
    content = (TESTS / name).read_bytes()
    return (gzip.decompress(content) if name.endswith(".gz") else content).decode().splitlines()


def lines_with_rare_records():
    """Returns a journal with a refused approval, a failed review and a solved scenario."""
    story = Story(plant(job(op("A", "M1", 600))))
    story.site.tick(ORIGIN.timestamp() + 1)
    story.receive(event(1, "resource.down", resource="M1"))
    with pytest.raises(Stale):
        story.approve()
    story.site.fail_review(story.site.start_review(), "the search failed")
    NoteSolving("s1", 1, "M1 out", 7, 100, "assistant")(story.site)
    return story.lines()


def test_records_of_every_type_fit_their_types_in_the_journals_of_earlier_releases_too():
    journals = [*map(stored_lines, STORED_JOURNALS), lines_with_rare_records()]
    types_seen = set().union(*map(assert_records_fit_their_types, journals))
    assert types_seen == set(RecordType)


@pytest.mark.parametrize("make_plant", [random_plant, random_model])
@pytest.mark.parametrize("seed", range(3))
def test_what_a_random_day_records_shows_and_sends_fits_the_types(seed, make_plant):
    story = random_story(seed, make_plant)
    lines = story.lines()
    assert RecordType.PROPOSED in assert_records_fit_their_types(lines)
    assert_is(ReleasedPlan | None, site_queries.released_plan(story.twin))
    assert_is(list[WholeProposal | ProposalHeader], site_queries.proposals(story.twin, None, 999, 0))
    output_types = {RecordType.PROPOSED: outputs.Proposal, RecordType.RELEASED: outputs.Release}
    for record in filter(None, map(record_in, lines)):
        if output := outputs.output_of(record):
            assert_is(output_types[record["type"]], output["data"])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda operation: operation.update(machine="M1"),
        lambda operation: operation.pop("resource"),
        lambda operation: operation.update(mode="1"),
    ],
    ids=["undeclared key", "missing key", "other type"],
)
def test_a_record_that_departs_from_its_type_deep_inside_is_noticed(spoil):
    records = map(json.loads, stored_lines(STORED_JOURNALS[0]))
    release = next(record for record in records if record["type"] == RecordType.RELEASED)
    spoil(release["data"]["plan"]["operations"][0])
    with pytest.raises(ValidationError):
        assert_records_fit_their_types([json.dumps(release)])
