"""The console shows an amendment before it can be approved, and never shows blocked work as a gain."""

import pytest
from playwright.sync_api import expect

from tests.console.test_console import button, cells, sign_in
from tests.support.live_site import LiveSite

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("console")]


def test_an_amended_proposal_is_drawn_again_and_must_be_read_before_its_approval(page, served):
    site = LiveSite(served)
    site.proposal()
    sign_in(page, site)
    expect(page.get_by_role("heading", name="leaves no order late")).to_be_visible()
    site.send_event("order.changed", id="O2", due=site.at(0.5))
    expect(page.get_by_text("p1 has been updated")).to_be_visible()
    expect(page.get_by_role("heading", name="leaves 1 order late")).to_be_visible()
    expect(page.get_by_text("Changed decisions: 4 added.")).to_be_visible()
    expect(button(page, "Approve")).to_be_disabled()
    button(page, "I have read it").click()
    button(page, "Approve").click()
    expect(page.get_by_text("Released as plan 1.")).to_be_visible()


def test_a_scenario_that_blocks_orders_is_better_in_nothing(page, served):
    site = LiveSite(served).approve()
    edits = [{"kind": "outage", "resource": "Saw", "from": site.at(0)}]
    site.call("POST", "scenarios", {"name": "No saw", "edits": edits})
    sign_in(page, site, "scenarios")
    button(page, "Solve").click()
    expect(cells(page, "Scenarios side by side", "Blocked orders")).to_have_text(
        ["Blocked orders", "0", "▲2"]
    )
    expect(page.get_by_role("img", name="better")).to_have_count(0)


def test_the_board_keeps_released_work_off_a_machine_that_nobody_has_released_it_to(served):
    site = LiveSite(served).approve()
    site.send_event("resource.down", resource="Mill-1")
    assert {entry["operation"] for entry in site.get("board")["blocked"]} == {"B", "C"}
