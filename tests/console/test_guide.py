"""The planner's guide works as it is written, from its commands to its last click."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.guides import Guide
from tests.support.served import eventually

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("console")]


def test_a_planner_gets_from_the_starter_to_a_dispatch_list(page, tmp_path):
    guide = Guide("planner.md", tmp_path)
    sign_in, preview, apply, approve, dispatch = re.findall(r"\*\*(.*?)\*\*", guide.text)
    with guide.running() as shell:
        eventually(lambda: shell.poll() is not None or "is serving" in guide.output)
        assert guide.missing_output() is None
        page.goto(guide.url)
        page.get_by_label("Token").fill(re.search(r"pt_\S+", guide.output)[0])
        page.get_by_role("button", name=sign_in).click()
        page.get_by_label("Workbook", exact=True).set_input_files(tmp_path / "plant.xlsx")
        for name in (preview, apply, approve):
            page.get_by_role("button", name=name).click(timeout=120_000)
        page.get_by_role("link", name=dispatch).click()
        expect(page.get_by_role("cell", name=re.compile("-Turn")).first).to_be_visible()
        page.goto("about:blank")  # It would go on asking the service.
