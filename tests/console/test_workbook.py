"""A planner sets up a plant in a real Chromium, with no JSON."""

import openpyxl
import pytest
from playwright.sync_api import expect

from plantwin.service.tokens import Tokens

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("console")]


def test_from_an_empty_service_to_a_proposal_and_an_edit(page, served, tmp_path):
    path = tmp_path / "plant.xlsx"

    def preview():
        workbook.save(path)
        page.get_by_label("Workbook", exact=True).set_input_files(path)
        page.get_by_role("button", name="Preview").click()

    page.goto(f"{served.url}/#token={Tokens(served.data).create('grace', 'planner')}")
    expect(page.get_by_text("There is no plant yet")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the starter").click()
    download.value.save_as(path)
    workbook = openpyxl.load_workbook(path)
    assert workbook["Settings"]["B2"].value == "Pacific/Auckland"

    workbook["Orders"].append(["<b>Rush</b>", "Shaf", 5])
    preview()
    expect(page.get_by_role("list", name="Faults")).to_contain_text(
        "sheet 'Orders', row 5, column 'Workplan'"
    )
    workbook["Orders"]["B5"] = "Shaft"
    preview()
    expect(page.get_by_role("table", name="Changes")).to_contain_text("<b>Rush</b>")
    page.get_by_role("button", name="Apply").click()
    expect(page.get_by_role("button", name="Approve")).to_be_visible()

    page.get_by_role("link", name="Workbook").click()
    preview()
    expect(page.get_by_text("the site already has all of it")).to_be_visible()
    workbook["Orders"]["C5"] = 8
    preview()
    expect(page.get_by_role("table", name="Changes")).to_contain_text("quantity: 5 → 8")
