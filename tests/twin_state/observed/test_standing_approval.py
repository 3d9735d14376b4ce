"""A standing approval comes only from an admin who was shown it, and names that admin."""

import json

import pytest

from core.errors import InputError
from replay.engine.player import Player
from tests.support.plants import job, op
from tests.support.story import Story, event, iso
from twin_state.aggregate import snapshot
from twin_state.aggregate.planner_state import PlannerState
from twin_state.commands.planner_commands import DraftRevision
from twin_state.messages.records import RecordType
from twin_state.scenarios import revisions

DAY = {"id": "day", "shifts": [{"days": ["mon"], "from": "06:00", "to": "14:00"}]}
PLANT = {"origin": iso(0), "calendars": [DAY], "resources": [{"id": "M1"}], "jobs": [job(op("A", "M1", 600))]}
NEW_WORK = {"changes": "new_work"}
ANY = {"changes": "any"}


class Admin:
    """Sends plants to a site and decides on its revisions, with no review in between."""

    def __init__(self, **settings):
        self.story = Story()
        self.twin = self.story.twin
        self.send_plant(0, **settings)

    def send_plant(self, seconds, plant=PLANT, **settings):
        self.story.site.tick(self.twin.clock + max(seconds, 0))
        message = event(seconds, "plant.configured", **plant, replanning=settings)
        assert self.story.receive(message) == ("accepted", "")

    def draft(self, rules):
        changed = revisions.changed_rules(self.twin, rules)
        return DraftRevision(self.twin.configuration.in_force, changed, "", "pat")(self.story.site)

    def draft_settings(self, **settings):
        return self.draft({"replanning": self.settings | settings})

    def roll_back(self, revision):
        return self.draft(revisions.rules_before(self.twin, revision["id"]))

    def decide(self, revision, by="ada", status="approved"):
        self.story.site.decide_revision(revision["id"], by, status)
        self._check_that_a_snapshot_agrees()
        return revision

    def _check_that_a_snapshot_agrees(self):
        state = json.loads(json.dumps(snapshot.state_of(self.twin)))
        events = map(snapshot.event_fields, self.twin.event_index.events.values())
        restored = snapshot.restore("default", state, events)
        assert revisions.rules_in_force(restored) == revisions.rules_in_force(self.twin)
        assert revisions.revisions(restored) == revisions.revisions(self.twin)

    @property
    def open(self):
        return [revision for revision in revisions.revisions(self.twin) if revision["status"] == "open"]

    @property
    def settings(self):
        return revisions.rules_in_force(self.twin)["rules"]["replanning"]

    @property
    def standing(self):
        approval = self.twin.configuration.standing_approval
        return approval and (approval.rule.changes, approval.by, approval.revision)


def changed_settings(revision):
    return [change["path"].removeprefix("replanning.") for change in revision["difference"]]


def test_it_is_off_by_default():
    site = Admin(execution="sequence")
    assert (site.standing, site.open, site.settings["auto_release"]) == (None, [], None)


def test_the_first_plant_applies_at_once_but_its_standing_approval_waits():
    rule = {"changes": "new_work", "after": "PT10M", "calendar": "day"}
    site = Admin(freeze=60, auto_release=rule)
    assert (site.standing, site.settings["freeze"], site.settings["auto_release"]) == (None, 60, None)
    (request,) = site.open
    assert request["difference"] == [{"path": "replanning.auto_release", "before": None, "after": rule}]
    assert request["description"] == (
        "Plans that only add or remove work are released without a planner's approval, "
        "after waiting 10 min for one, in the hours of the calendar day."
    )
    site.decide(request)
    assert site.standing == ("new_work", "ada", request["id"])
    assert revisions.revision(site.twin, request["id"])["difference"] == request["difference"]
    site.decide(site.roll_back(request))
    assert (site.standing, site.settings["freeze"]) == (None, 60)


def test_a_rejection_keeps_the_other_rules_and_outlasts_later_plants():
    site = Admin(freeze=60, auto_release=ANY)
    site.decide(site.open[0], status="rejected")
    site.send_plant(10, freeze=60, auto_release=ANY)
    assert (site.standing, site.open, site.settings["freeze"]) == (None, [], 60)
    site.send_plant(20, freeze=90, auto_release=ANY)
    assert changed_settings(site.decide(site.open[0])) == ["freeze"]
    assert (site.standing, site.settings["freeze"]) == (None, 90)


@pytest.mark.parametrize("route", ["draft", "plant", "scenario"])
def test_approving_another_change_grants_nothing_and_leaves_the_request_open(route):
    site = Admin(auto_release=ANY)
    (request,) = site.open
    if route == "draft":
        site.draft_settings(freeze=60)
    elif route == "plant":
        site.send_plant(10, freeze=60, auto_release=ANY)
    else:
        scenario = {"id": "s1", "edits": [{"kind": "rules", "freeze": 60}]}
        site.draft(revisions.rules_of_scenario(site.twin, scenario)[0])
    (other,) = [revision for revision in site.open if revision["id"] != request["id"]]
    assert changed_settings(other) == ["freeze"]
    site.decide(other, "bob")
    assert site.standing is None
    assert [changed_settings(revision) for revision in site.open] == [["auto_release"]]
    site.decide(request)
    assert (site.standing, site.settings["freeze"]) == (("any", "ada", request["id"]), 60)


def test_granting_it_supersedes_the_drafts_that_were_made_without_it():
    site = Admin(auto_release=ANY)
    (request,) = site.open
    site.draft_settings(freeze=60)
    site.decide(request)
    assert site.open == []


def test_a_plant_sent_each_night_neither_hides_the_request_nor_ends_the_approval():
    site = Admin(auto_release=NEW_WORK)
    (request,) = site.open
    site.send_plant(86_400, auto_release=NEW_WORK | {"after": 0})
    assert site.open == [request]
    site.decide(request)
    site.send_plant(172_800, auto_release=NEW_WORK)
    assert (site.standing, site.open) == (("new_work", "ada", request["id"]), [])

    site.decide(site.draft_settings(auto_release=None))
    site.send_plant(259_200, auto_release=NEW_WORK)
    assert (site.standing, site.open) == (None, [])


def test_a_drafted_approval_outlasts_plants_that_know_nothing_of_it():
    site = Admin()
    site.decide(site.draft_settings(auto_release=NEW_WORK))
    site.send_plant(10)
    site.send_plant(20, freeze=60)
    assert changed_settings(site.decide(site.open[0], "bob")) == ["freeze"]
    assert site.standing == ("new_work", "ada", "d1")


def test_a_later_plant_asks_for_it_widens_it_and_ends_it_only_through_an_admin():
    site = Admin()
    expected = None
    for seconds, rule, admin in ((10, NEW_WORK, "ada"), (20, ANY, "bob"), (30, None, "eve")):
        site.send_plant(seconds, auto_release=rule)
        site.send_plant(seconds + 1, auto_release=rule)
        assert site.standing == expected
        revision = site.decide(site.open[0], admin)
        expected = rule and (rule["changes"], admin, revision["id"])
        assert (site.standing, site.open, changed_settings(revision)) == (expected, [], ["auto_release"])
    assert revision["description"] == "Every plan waits for a planner's approval."


def test_a_plant_dated_earlier_grants_nothing():
    site = Admin()
    site.send_plant(-10, auto_release=ANY)
    assert site.standing is None

    site = Admin(auto_release=ANY)
    site.send_plant(10, freeze=60, auto_release=ANY)
    as_read = site.open
    site.send_plant(-10)
    assert site.open == as_read
    site.decide(as_read[0])
    assert site.standing is None


def test_the_request_lapses_when_another_standing_approval_is_granted():
    site = Admin(auto_release=ANY)
    site.decide(site.draft_settings(auto_release=NEW_WORK))
    assert (site.standing, site.open) == (("new_work", "ada", "d1"), [])


def test_other_revisions_and_their_rollbacks_leave_it_and_its_admin_alone():
    site = Admin()
    site.decide(site.draft_settings(auto_release=ANY | {"after": "PT10M"}))
    freeze = site.decide(site.draft_settings(freeze=60, auto_release=ANY | {"after": 600}), "bob")
    assert site.standing == ("any", "ada", "d1")
    site.decide(site.draft_settings(auto_release=None, tolerance=30))
    assert changed_settings(site.decide(site.roll_back(freeze))) == ["freeze"]
    assert (site.standing, site.settings["freeze"], site.settings["tolerance"]) == (None, 1_800, 30)


def test_its_calendar_must_be_one_of_the_plants():
    site = Admin()
    with pytest.raises(InputError, match=r"replanning\.auto_release\.calendar: unknown calendar 'night'"):
        site.draft_settings(auto_release=ANY | {"calendar": "night"})
    site.decide(site.draft_settings(auto_release=ANY | {"calendar": "day"}))
    site.send_plant(10, PLANT | {"calendars": []})
    assert site.standing is None
    site.send_plant(20)
    assert site.standing == ("any", "ada", "d1")


def test_a_change_of_execution_shows_what_the_freeze_then_keeps():
    draft = Admin().draft({"replanning": {"execution": "sequence"}})
    assert [(change["before"], change["after"]) for change in draft["difference"]] == [
        ("timed", "sequence"),
        (["resource", "order", "start"], ["resource", "order"]),
    ]


def test_standing_releases_do_not_push_peoples_decisions_out_of_the_log():
    state = PlannerState()
    state.apply({"type": RecordType.REPLAN_REQUESTED, "time": iso(0), "data": {"by": "pat"}}, 0)
    for version in range(1, 1_101):
        release = {"by": "ada", "proposal": f"p{version}", "version": version, "standing": "d1"}
        state.apply({"type": RecordType.RELEASED, "time": iso(version), "data": release}, version)
    assert [decision["position"] for decision in state.log] == [0, *range(901, 1_101)]


def test_in_a_replay_of_files_it_applies_as_written():
    site = Admin(auto_release=ANY, debounce=0, evaluations=50)
    player = Player(site.story.site, False, None, lambda line: None, grants_standing_approval=True)
    player.run_until(site.twin.clock + 60)
    release = site.twin.planner_state.log[-1]
    assert (release["version"], release["standing"]) == (1, site.standing[2])
