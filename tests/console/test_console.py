"""A planner does a day's work in a real Chromium, against a real service."""

import re
import signal
import subprocess
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from plantwin.service.tokens import Tokens
from tests.support.live_site import HOUR, LiveSite
from tests.support.plants import job, op
from tests.support.served import PLANTWIN, ServiceProcess, eventually

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("console")]

CONFLICT = "the server responded with a status of 409"


@pytest.fixture
def site(served):
    return LiveSite(served).approve()


def sign_in(page, site, view="inbox", role="admin", query=""):
    """Signs in with a new token of that role, and opens a view of the site."""
    page.goto(f"{site.served.url}/#token={site.token('grace', role)}")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    page.goto("about:blank")  # The first site's inbox may still be loading, and would ask the wrong site.
    page.goto(f"{site.served.url}/#/history?site={quote(site.name)}")
    expect(page).to_have_title(re.compile("History"))
    page.goto(f"{site.served.url}/#/{view}?site={quote(site.name)}{query}")
    expect(page.get_by_role("link", name="Inbox")).to_have_attribute(
        "href", re.compile(f"{site.name.split()[-1]}$")
    )


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def open_view(page, view):
    page.get_by_role("navigation", name="Views").get_by_role("link", name=view).click()


def cells(page, table, label):
    """Returns the cells of those rows of a table that contain the label."""
    return page.get_by_role("table", name=table).get_by_role("row").filter(has_text=label).get_by_role("cell")


def test_from_a_breakdown_to_an_approved_release(page, site):
    sign_in(page, site, role="planner")
    expect(page.get_by_text("Nothing to decide")).to_be_visible()
    site.send_event("resource.down", resource="Mill-1", until=site.at(3), reason="spindle")
    expect(
        page.get_by_role("heading", name=re.compile(r"Mill-1 is down .* Doing nothing leaves 2 orders late"))
    ).to_be_visible()
    expect(cells(page, "Plans side by side", "Lateness in all")).to_have_text(
        ["Lateness in all", "0", "6 h", "▼2 h"]
    )

    expect(cells(page, "Chances", "O1").nth(2)).to_contain_text("0%")

    page.get_by_role("table", name="Late orders").get_by_role("link", name="O1").click()
    expect(page.get_by_role("list", name="Causes")).to_contain_text("B waits for Mill-1, which is down until")
    open_view(page, "Inbox")
    button(page, "Approve").click()
    expect(page.get_by_text("Released as plan 2.")).to_be_visible()
    expect(page.get_by_text("Plan 2 not acknowledged")).to_be_visible()
    plan = site.get("plan")
    assert plan["approved_by"] == "grace"
    assert site.places(plan)["C"][0] == "Mill-2"

    open_view(page, "Dispatch")
    expect(cells(page, "List of Mill-2", "O2").first).to_contain_text(site.at(0)[11:16])
    with page.expect_download() as download:
        button(page, "Download CSV").click()
    assert '"Mill-2"' in download.value.path().read_text()
    open_view(page, "History")
    expect(cells(page, "History", "grace").last).to_have_text("Released as plan 2")
    expect(page.get_by_role("link", name="Access")).to_have_count(0)


def test_a_proposal_is_never_swapped_under_the_pointer(page, site):
    site.send_event("resource.down", resource="Mill-1", until=site.at(3))
    first = site.proposal()["id"]
    sign_in(page, site)
    place = button(page, "Approve").bounding_box()
    site.send_event("resource.down", resource="Saw", until=site.at(6))
    expect(page.get_by_text(f"{first} was superseded")).to_be_visible()
    expect(button(page, "Approve")).to_be_disabled()
    assert button(page, "Approve").bounding_box() == place
    expect(page.get_by_text(f"Proposal {first} ·")).to_be_visible()
    button(page, f"Show {site.proposal()['id']}").click()
    expect(button(page, "Approve")).to_be_enabled()


def test_a_stale_approval_is_refused_with_its_cause_and_a_fresh_proposal_follows(page, served):
    # The twin waits long for quiet, so the breakdown has not been reviewed when the planner approves.
    site = LiveSite(served, replanning={"debounce": 600, "max_wait": 600, "evaluations": 300})
    site.call("POST", "replan")
    sign_in(page, site)
    expect(button(page, "Approve")).to_be_visible()
    site.send_event("resource.down", resource="Saw", until=site.at(6))
    page.expected_failures = [CONFLICT]
    button(page, "Approve").click()
    expect(
        page.get_by_text(re.compile("Not released: p1 no longer holds: A would start 6.0 h late"))
    ).to_be_visible()
    assert site.ask("GET", "plan").status_code == 404
    button(page, "Show p2").click()
    button(page, "Approve").click()
    expect(page.get_by_text("Released as plan 1.")).to_be_visible()


def test_a_rejection_by_keyboard_alone(page, site):
    site.send_event("resource.down", resource="Mill-1", until=site.at(3))
    name = site.proposal()["id"]
    sign_in(page, site)
    expect(button(page, "Reject…")).to_be_visible()
    page.keyboard.press("Tab")
    expect(button(page, "Approve")).to_be_focused()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.keyboard.type("The repair will be quicker")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Nothing to decide")).to_be_visible()
    proposal = site.get(f"proposals/{name}")
    assert proposal["status"] == "rejected"
    assert proposal["reason"] == "The repair will be quicker"


def test_a_missed_deadline_must_be_accepted_before_it_is_released(page, served):
    site = LiveSite(served, jobs=[job(op("A", "Saw", HOUR, deadline=60), release=0)])
    sign_in(page, site)
    button(page, "Approve").click()
    expect(page.get_by_text("First tick")).to_be_visible()
    expect(page.get_by_role("table", name="Concerns")).to_contain_text("missed deadline")
    page.get_by_label("I accept the concerns").check()
    button(page, "Approve").click()
    expect(page.get_by_text("Released as plan 1.")).to_be_visible()


def test_a_scenario_is_built_compared_and_promoted(page, site):
    state = site.get("state")
    sign_in(page, site, "scenarios")
    button(page, "New scenario…").click()
    page.get_by_label("Name").fill("Service on Mill-1")
    button(page, "Create").click()
    page.get_by_label("Resource").select_option("Mill-1")
    page.get_by_label("From").fill(site.at(0)[:16])
    page.get_by_label("To", exact=True).fill(site.at(1)[:16])
    button(page, "Add to scenario").click()
    expect(page.get_by_text("Mill-1 is down from")).to_be_visible()
    button(page, "Solve").click()
    expect(cells(page, "Scenarios side by side", "Late orders")).to_have_text(["Late orders", "0", "▲1"])
    button(page, "Promote to a proposal").click()
    expect(page.get_by_text("The scenario supposed that: Mill-1 is down")).to_be_visible()
    button(page, "Approve").click()
    expect(page.get_by_text("Released as plan 2.")).to_be_visible()
    assert site.places(site.get("plan"))["C"] == ("Mill-2", 0)
    assert site.get("state") == state


def test_a_scenario_shows_an_assistants_rules_and_takes_a_policy(page, site):
    commitments = [{"sequence": ["D", "A"], "resource": "Saw"}, {"operation": "C", "mode": "1"}]
    edits = [{"kind": "rules", "commitments": commitments, "freeze": 0}]
    name = site.call("POST", "scenarios", {"name": "Rules", "edits": edits})["id"]
    sign_in(page, site, "scenarios")
    expect(
        page.get_by_text("Commitment: D then A on Saw; Commitment: C in mode 1; A freeze of 0")
    ).to_be_visible()
    page.locator("[name=kind]").select_option("rules")
    button(page, "Add to scenario").click()
    expect(page.get_by_text("Policy campaign: min work 60 min")).to_be_visible()
    assert site.get(f"scenarios/{name}")["edits"][1]["policies"] == [{"kind": "campaign", "min_work": 3_600}]


def test_the_chart_is_worked_by_keyboard_and_work_is_dragged_into_a_pin(page, site):
    sign_in(page, site, "board")
    chart = page.get_by_role("application")
    panel = page.get_by_role("complementary", name="Details")
    chart.focus()
    for key, name in (("ArrowRight", "A"), ("ArrowRight", "D"), ("ArrowDown", "B"), ("ArrowLeft", "C")):
        page.keyboard.press(key)
        expect(panel.get_by_role("heading").first).to_have_text(name)

    # The chart shows twelve hours from two hours ago, after 132 px of labels; C is in row 2, of 34 px.
    box = chart.bounding_box()
    hour = (box["width"] - 132) / 12
    x = box["x"] + 132 + 2.7 * hour
    y = box["y"] + 40 + 34 + 15
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 3 * hour, y + 34, steps=5)
    page.mouse.up()
    button(page, "Pin now").click()
    (pin,) = eventually(lambda: site.get("pins"))
    assert (pin["operation"], pin["resource"]) == ("C", "Mill-2")
    assert site.at(2.9) < pin["start"] < site.at(3.1)

    page.get_by_label("Rows").select_option("order")
    page.get_by_role("searchbox").fill("o1")
    page.keyboard.press("Enter")
    expect(panel).to_contain_text("B waits for A")


def test_a_revision_is_drafted_seen_with_its_effect_approved_and_rolled_back(page, site):
    before = site.get("rules")["rules"]
    sign_in(page, site, "rules")
    button(page, "Draft a revision…").click()
    page.get_by_label("First least").select_option(label="Flowtime")
    page.get_by_label("Why").fill("Less work in progress")
    button(page, "Save draft").click()
    draft = page.get_by_role("region", name="Revision d1")
    expect(cells(draft, "Difference", "Objectives")).to_have_text(
        ["Objectives", "Weighted tardiness, then makespan", "Flowtime, then makespan"]
    )
    expect(draft.get_by_role("table", name="Effect on today's plan")).to_be_visible()
    button(draft, "Approve these rules").click()
    expect(page.get_by_text("Revision d1", exact=True)).to_be_visible()
    assert site.proposal()["revision"] == "d1"
    assert site.get("plan")["version"] == 1

    button(draft, "Roll back").click()
    button(page.get_by_role("region", name="Revision d2"), "Approve these rules").click()
    expect(page.get_by_text("Revision d2", exact=True)).to_be_visible()
    assert site.get("rules")["rules"] == before


def test_a_standing_approval_is_drafted_approved_and_named_in_the_history(page, site):
    sign_in(page, site, "rules")
    button(page, "Draft a revision…").click()
    form = page.get_by_role("dialog")
    form.locator("[name=execution]").select_option(label="Takes the first ready work on its list")
    form.get_by_label("Gain worth a proposal").fill("45")
    form.get_by_label("Time between better plans").fill("60")
    form.get_by_label("Released without a planner").select_option(label="Plans that only add or remove work")
    form.get_by_label("Only in the hours of the calendar").fill("night")
    form.get_by_label("Why").fill("New orders need no click")
    page.expected_failures = ["the server responded with a status of 422"]
    button(page, "Save draft").click()
    expect(form.get_by_role("alert")).to_contain_text("unknown calendar 'night'")
    form.get_by_label("Only in the hours of the calendar").clear()
    button(page, "Save draft").click()

    draft = page.get_by_role("region", name="Revision d1")
    expect(draft).to_contain_text("Once this is approved: Plans that only add or remove work are released")
    expect(cells(draft, "Difference", "The freeze keeps")).to_have_text(
        ["The freeze keeps", "Resource, order, start", "Resource, order"]
    )
    button(draft, "Approve these rules").click()
    expect(page.get_by_text("grace gave the standing approval in revision d1.")).to_be_visible()
    settings = site.get("rules")["rules"]["replanning"]
    assert (settings["clear_gain"], settings["proposal_interval"]) == (2_700, 3_600)
    assert settings["auto_release"] == {"changes": "new_work"}

    site.send_event("order.created", **job(op("E", "Mill-2", 600), id="O4"))
    open_view(page, "History")
    standing_release = cells(page, "History", "Standing approval of grace")
    expect(standing_release.last).to_have_text("Released as plan 2, under revision d1")
    button(page, "Hide standing releases").click()
    expect(standing_release).to_have_count(0)
    expect(page.get_by_role("cell", name="Released as plan 1", exact=True)).to_be_visible()


def test_a_lost_connection_is_shown_and_the_console_goes_on_when_it_is_back(page, tmp_path):
    with ServiceProcess(tmp_path / "data") as served:
        site = LiveSite(served).approve()
        site.call("PUT", "pins/D", {"start": site.at(5)})
        site.call("POST", "scenarios", {"name": "kept"})
        revision = site.call("POST", "revisions", {"rules": {"horizon": "P9D"}})
        site.call("POST", f"revisions/{revision['id']}/approve")
        site.approve()
        routes = ("pins", "scenarios", "history", "rules", "revisions", "sources")
        before_restart = [site.get(route) for route in routes]
        sign_in(page, site)
        expect(page.get_by_text("Nothing to decide")).to_be_visible()
        page.expected_failures = ["net::ERR_"]
        assert served.stop() == 0
        expect(page.get_by_role("alert")).to_contain_text("The connection is lost")
        served.start(port=served.url.rpartition(":")[2])
        assert [site.get(route) for route in routes] == before_restart
        site.send_event("resource.down", resource="Mill-1", until=site.at(3))
        expect(button(page, "Approve")).to_be_visible()
        expect(page.get_by_role("alert")).to_be_empty()
        page.goto("about:blank")


def test_names_stay_text_in_every_view_and_a_viewer_is_offered_no_decision(page, served):
    name = "<img src=x><b>&amp;'\"/#?%"
    site = LiveSite(
        served, resources=[{"id": name}], jobs=[job(op(name, name, HOUR), id=name, due=0)]
    ).approve()
    site.call(
        "POST", "scenarios", {"name": name, "edits": [{"kind": "pin", "operation": name, "resource": name}]}
    )
    site.call("POST", "revisions", {"rules": {"horizon": 99 * HOUR}, "note": name})
    site.call("PUT", f"pins/{quote(name, safe='')}", {"start": site.at(1)})
    sign_in(page, site, role="viewer")
    for view in ("Inbox", "Board", "What-if", "Floor", "Dispatch", "Rules", "History"):
        open_view(page, view)
        expect(page).to_have_title(re.compile(view))
        expect(page.get_by_role("main")).to_contain_text(name)
        assert page.locator("main img, main b").count() == 0
        assert page.get_by_role("button", name=re.compile("Approve|Reject|Solve|Draft|Pin")).count() == 0


def test_sign_in_takes_only_a_good_token_and_a_revoked_one_signs_out(page, site):
    page.expected_failures = ["the server responded with a status of 401"]
    page.goto(site.served.url)
    for token in ("pt_wrong", site.token("leaver", "admin")):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        expect(page.get_by_text("is not known" if token == "pt_wrong" else "Sign out")).to_be_visible()
    assert "pt_" not in page.url
    assert page.context.cookies() == []
    open_view(page, "Access")
    button(page, "Revoke leaver").click()
    button(page, "Revoke").click()
    expect(page.get_by_text("has been revoked").first).to_be_visible()
    assert "leaver" not in [holder.name for holder in Tokens(site.served.data).holders()]


def test_the_demos_link_signs_in_to_a_live_factory_with_a_proposal_waiting(page):
    with subprocess.Popen([*PLANTWIN, "demo", "--console"], stdout=subprocess.PIPE, text=True) as demo:
        try:
            page.goto(next(line.strip() for line in demo.stdout if "#token=" in line))
            expect(page.get_by_role("heading", name=re.compile("Doing nothing leaves"))).to_be_visible()
            assert "token" not in page.url
            button(page, "Approve").click()
            expect(page.get_by_text(re.compile(r"✓ Plan \d+$"))).to_be_visible()
            open_view(page, "Floor")
            expect(page.get_by_role("table", name="Running work")).to_be_visible()
            page.goto("about:blank")
        finally:
            demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 0
