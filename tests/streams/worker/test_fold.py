"""What a partition's reader makes of gaps, repeats and parts; and what the fold makes of a late worker."""

import json
from random import Random

import pytest

from connectors.journal.offsets import PartitionOffset
from connectors.kafka.parts import messages_for
from streams.stored_site import StoredSite
from streams.worker import entries
from streams.worker.entries import Claim, Entry, Messages, encode
from streams.worker.intake import bodies_for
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
from twin_state.review.approval import verdict_on
from twin_state.review.context import ReviewContext

NOISE = Random(1).randbytes(1_000_000).hex()


def records(*bodies):
    values = [value for body in bodies for value in encode(Entry("id", "default", 1.0, body))]
    return [KafkaRecord("plantwin.journal", 0, offset, value) for offset, value in enumerate(values)]


def new_partition():
    return Partition(PartitionOffset(0, 0, 0, {}), 1)


def test_a_repeat_is_read_once_and_a_gap_halts_until_it_is_filled():
    partition, log = new_partition(), records(*(RequestPlan(it) for it in "abc"))
    assert [bool(partition.read(log[it])) for it in (0, 0, 2)] == [True, False, False]
    assert "offsets 1 to 1 are gone" in partition.halt
    assert [partition.read(it).body.by for it in log[1:]] == ["b", "c"] and partition.halt is None


def test_another_topic_with_the_same_offsets_is_noticed():
    (partition := new_partition()).read(*records(RequestPlan("a")))
    resumed = Partition(partition.take_bookmark(), 1)
    assert not any(map(resumed.read, records(RequestPlan("b"), Claim())))
    assert "not the one" in resumed.halt


def test_an_entry_of_a_later_release_is_not_passed_over(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(entries, "ENTRY_FORMAT", entries.ENTRY_FORMAT + 1)
        (record,) = records(Claim())
    assert (partition := new_partition()).read(record) is None
    assert partition.next == 0 and "newer plantwin" in partition.halt


def test_the_parts_of_an_entry_are_joined_across_a_restart():
    first, *rest = records(RequestPlan(NOISE))
    partition = new_partition()
    assert rest and partition.read(first) is None
    resumed = Partition(partition.take_bookmark(), 1)
    assert [resumed.read(it) for it in rest][-1].body == RequestPlan(NOISE)
    assert set(resumed.take_bookmark().parts.values()) == {None}


def test_a_proposal_passes_through_an_entry_as_it_was_written():
    proposal = {"measures": {"makespan": 600}, "of_a_later_release": True, "id": "p1"}
    (record,) = records(CloseReview(1, "proposed", None, proposal))
    assert json.dumps(new_partition().read(record).body.proposal) == json.dumps(proposal)


def test_a_producers_parts_make_messages_and_never_an_entry():
    envelope = json.loads(records(RequestPlan("a"))[0].value)
    forged = json.dumps(envelope | {"data": {"by": NOISE}}).encode()
    sent = [(f"plantwin.orders/0/{offset}", it) for offset, it in enumerate(messages_for("default", forged))]
    partition = new_partition()
    *_, entry = map(partition.read, records(*(body for _, body in bodies_for(sent))))
    assert isinstance(entry.body, Messages)
    assert [it.reason[:18] for it in entry.body.arrivals("default")] == ["type: unknown type"]


@pytest.fixture
def story():
    return Story(plant(job(op("A", "M1", 600))))


def approval(story, by):
    name = story.proposal["id"]
    position = StartApproval(name, by)(story.site)
    release, refusal, next_review, _ = verdict_on(ReviewContext.of(story.twin), False)
    return CloseApproval(position, name, by, False, release, refusal, next_review)


def test_of_two_workers_verdicts_the_first_stands(story):
    late, prompt = approval(story, "grace"), approval(story, "ada")
    assert prompt(story.site) and late(story.site)
    assert (story.released["version"], story.released["approved_by"]) == (1, "ada")


def test_a_verdict_on_a_proposal_that_was_amended_or_replaced_since_releases_nothing(story):
    late = approval(story, "grace")
    story.tell(1, "order.created", **job(op("B", "M1", 60)))
    assert story.proposal["id"] == "p1" and not late(story.site)
    story.replan()
    with pytest.raises(Conflict, match="superseded"):
        late(story.site)
    assert story.released is None


def test_a_finding_of_a_review_that_another_worker_took_over_is_ignored(story):
    given_up, current = StartReview()(story.site), StartReview()(story.site)
    assert not CloseReview(given_up, "withdrawn", None, None)(story.site)
    assert story.proposal and story.twin.review.position == current


def test_a_bad_message_that_is_delivered_again_is_set_aside_once(story):
    arrival = read_event(json.dumps(event(0, "resource.up")))
    outcomes = [story.site.receive(arrival._replace(origin=f"t/0/{it}"))[0] for it in (7, 7, 8)]
    assert outcomes == ["rejected", "duplicate", "rejected"]


def test_in_a_backlog_a_review_waits_for_quiet_but_no_longer_than_a_minute_nor_against_a_request(story):
    site, began = StoredSite(story.twin), story.twin.clock
    dues = []
    for seconds in (0, 55):
        site.tick(began + seconds)
        story.receive(event(seconds, "resource.up", resource="M1"))
        dues.append((site.review_due() - began, site.review_due(in_backlog=True) - began))
    assert dues == [(0, 10), (15, 60)]
    site.request_plan("ada")
    assert site.review_due(in_backlog=True) == began + 55
