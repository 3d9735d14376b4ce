"""A partition copes with gaps, repeats and parts, and the fold ignores what a late worker writes."""

import json
from random import Random

import pytest

from connectors.journal.offsets import PartitionOffset
from connectors.kafka.parts import messages_for
from streams.stored_site import StoredSite
from streams.worker import entries
from streams.worker.entries import Claim, Entry, Messages, encode
from streams.worker.intake import entry_bodies
from streams.worker.partition import KafkaRecord, Partition
from tests.support.plants import job, op, plant
from tests.support.story import Story, event
from twin_state.commands.loop_commands import (
    CloseApproval,
    CloseReview,
    RequestPlan,
    StartApproval,
    StartReview,
)
from twin_state.errors import Conflict
from twin_state.messages.intake import read_event
from twin_state.review.approval import judge_approval
from twin_state.review.context import ReviewContext

NOISE = Random(1).randbytes(1_000_000).hex()


def records(*bodies):
    values = [value for body in bodies for value in encode(Entry("id", "default", 1.0, body))]
    return [KafkaRecord("plantwin.journal", 0, offset, value) for offset, value in enumerate(values)]


def new_partition():
    return Partition(PartitionOffset(0, 0, 0, {}), 1)


def test_a_repeat_is_read_once_and_a_gap_halts_until_it_is_filled():
    partition = new_partition()
    topic = records(*(RequestPlan(planner) for planner in "abc"))
    assert [bool(partition.read(topic[offset])) for offset in (0, 0, 2)] == [True, False, False]
    assert "offsets 1 to 1 are gone" in partition.halt_reason
    assert [partition.read(record).body.by for record in topic[1:]] == ["b", "c"]
    assert partition.halt_reason is None


def test_another_topic_with_the_same_offsets_is_noticed():
    partition = new_partition()
    partition.read(*records(RequestPlan("a")))
    resumed = Partition(partition.take_offset(), 1)
    assert not any(map(resumed.read, records(RequestPlan("b"), Claim())))
    assert "not the one" in resumed.halt_reason


def test_an_entry_of_a_later_release_is_not_passed_over(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(entries, "ENTRY_FORMAT", entries.ENTRY_FORMAT + 1)
        (record,) = records(Claim())
    partition = new_partition()
    assert partition.read(record) is None
    assert partition.next_offset == 0
    assert "newer plantwin" in partition.halt_reason


def test_the_parts_of_an_entry_are_joined_across_a_restart():
    first, *rest = records(RequestPlan(NOISE))
    partition = new_partition()
    assert rest
    assert partition.read(first) is None
    resumed = Partition(partition.take_offset(), 1)
    *_, entry = map(resumed.read, rest)
    assert entry.body == RequestPlan(NOISE)
    assert set(resumed.take_offset().parts.values()) == {None}


def test_a_proposal_passes_through_an_entry_as_it_was_written():
    proposal = {"measures": {"makespan": 600}, "of_a_later_release": True, "id": "p1"}
    (record,) = records(CloseReview(1, "proposed", None, proposal))
    assert json.dumps(new_partition().read(record).body.proposal) == json.dumps(proposal)


def test_a_producers_parts_make_messages_and_never_an_entry():
    envelope = json.loads(records(RequestPlan("a"))[0].value)
    forged = json.dumps(envelope | {"data": {"by": NOISE}}).encode()
    parts = messages_for("default", forged)
    sent = [(f"plantwin.orders/0/{offset}", part) for offset, part in enumerate(parts)]
    partition = new_partition()
    *_, entry = map(partition.read, records(*(body for _, body in entry_bodies(sent))))
    assert isinstance(entry.body, Messages)
    assert [arrival.reason[:18] for arrival in entry.body.arrivals("default")] == ["type: unknown type"]


@pytest.fixture
def story():
    return Story(plant(job(op("A", "M1", 600))))


def closing_of_approval(story, by):
    """Starts an approval, and returns the command that would close it."""
    name = story.proposal["id"]
    position = StartApproval(name, by)(story.site)
    release, refusal, next_review, _ = judge_approval(ReviewContext.of(story.twin), False)
    return CloseApproval(position, name, by, False, release, refusal, next_review)


def test_of_two_workers_verdicts_the_first_stands(story):
    late = closing_of_approval(story, "grace")
    prompt = closing_of_approval(story, "ada")
    assert prompt(story.site)
    assert late(story.site)
    assert (story.released["version"], story.released["approved_by"]) == (1, "ada")


def test_a_verdict_on_a_proposal_that_was_amended_or_replaced_since_releases_nothing(story):
    late = closing_of_approval(story, "grace")
    story.send_event(1, "order.created", **job(op("B", "M1", 60)))
    assert story.proposal["id"] == "p1"
    assert not late(story.site)
    story.replan()
    with pytest.raises(Conflict, match="superseded"):
        late(story.site)
    assert story.released is None


def test_a_finding_of_a_review_that_another_worker_took_over_is_ignored(story):
    given_up = StartReview()(story.site)
    current = StartReview()(story.site)
    assert not CloseReview(given_up, "withdrawn", None, None)(story.site)
    assert story.proposal
    assert story.twin.review.position == current


def test_a_bad_message_that_is_delivered_again_is_rejected_once(story):
    arrival = read_event(json.dumps(event(0, "resource.up")))
    outcomes = [story.site.receive(arrival._replace(origin=f"t/0/{offset}"))[0] for offset in (7, 7, 8)]
    assert outcomes == ["rejected", "duplicate", "rejected"]


def test_in_a_backlog_a_review_waits_for_quiet_but_no_longer_than_a_minute_nor_against_a_request(story):
    site = StoredSite(story.twin)
    start = story.twin.clock
    due_times = []
    for seconds in (0, 55):
        site.tick(start + seconds)
        story.receive(event(seconds, "resource.up", resource="M1"))
        due_times.append((site.review_due() - start, site.review_due(in_backlog=True) - start))
    assert due_times == [(0, 10), (15, 60)]
    site.request_plan("ada")
    assert site.review_due(in_backlog=True) == start + 55
