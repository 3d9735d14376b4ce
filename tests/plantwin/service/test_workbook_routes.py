"""A planner's upload, against a real service and real workers."""

import os
from io import BytesIO

import openpyxl
import pytest
from typer.testing import CliRunner

from connectors.kafka.topics import partition_of
from core.errors import InputError
from plantwin.cli import app
from plantwin.service.tokens import Tokens
from tests.support.cluster import cluster_in, get, share_evenly
from tests.support.served import ServiceProcess, live_event
from tests.support.story import by_id
from tests.support.workbooks import PLANT, as_xlsx, edited, save_xlsx

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("workbook")]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with ServiceProcess(tmp_path_factory.mktemp("workbook") / "data") as served:
        yield served
        assert "Traceback" not in served.log.read_text()


def uploader(served, site, role="planner", only_site=None):
    """Returns a function that uploads sheets, or raw bytes, to the site with a new token of this role."""
    token = Tokens(served.data).create(f"{role} {os.urandom(4).hex()}", role, only_site)

    def upload(sheets, route=""):
        content = sheets if isinstance(sheets, bytes) else as_xlsx(sheets)
        url = f"/api/v1/sites/{site}/workbook{route}"
        headers = {"Authorization": f"Bearer {token}"}
        return served.client.post(url, content=content, headers=headers)

    return upload


def changes(answer):
    return [
        (change["change"], change["id"], *change["details"])
        for change in answer.raise_for_status().json()["changes"]
    ]


def test_a_planner_sets_a_site_up_edits_it_and_goes_back(served):
    upload = uploader(served, "one", only_site="one")
    assert changes(upload(PLANT, "/preview")) == [
        ("added", name) for name in ("Säge", "Oven", "Day", "Shaft", "007", "steel")
    ]
    assert get(served, "one", "status") is None
    assert len(changes(upload(PLANT))) == 6
    assert changes(upload(PLANT)) == []
    assert get(served, "one", "status")["events"]["accepted"] == 1

    served.send(live_event("material.received", material="steel", quantity=5) | {"site": "one"})
    later = edited(
        Orders_2_4="2026-03-19 09:00", Orders_3_1="008", Orders_3_2="Shaft", Stock_2_2=800, Deliveries_2_3=50
    )
    assert changes(upload(later)) == [
        ("changed", "007", "due: 2026-03-18 08:00 → 2026-03-19 09:00"),
        ("added", "008"),
        ("changed", "steel", "stock: 1005 → 800", "deliveries: PO-1"),
    ]
    (steel,) = get(served, "one", "state")["materials"]
    assert (steel["stock"], steel["expected"][0]["quantity"]) == (800, 50)

    assert "stay open: 008" in upload(PLANT).json()["notes"][0]
    assert by_id(get(served, "one", "state")["orders"])["007"]["due"] == "2026-03-18T08:00:00+01:00"

    only_orders = {"Orders": [["Order", "Workplan", "Cancelled"], ["008", "Shaft", "yes"]]}
    assert changes(upload(only_orders)) == [("cancelled", "008")]
    assert changes(upload(only_orders)) == []
    assert [order["status"] for order in get(served, "one", "state")["orders"]] == ["open", "cancelled"]


def test_new_rules_wait_for_an_admin_and_the_rest_applies_at_once(served):
    plant = {
        "resources": [{"id": "Oven"}],
        "replanning": {"debounce": 7, "tolerance": "PT10M"},
        "horizon": 10**8,
    }
    served.send(live_event("plant.configured", **plant) | {"site": "two"})
    upload = uploader(served, "two")
    assert upload(edited(Settings_4_1="Tolerance", Settings_4_2="10 min")).json()["revision"] is None

    sheets = edited(Settings_4_1="Freeze", Settings_4_2="2 h", Stock_2_2=3)
    assert [upload(sheets).json()["revision"] for _ in range(2)] == ["d1", None]
    assert get(served, "two", "state")["materials"][0]["stock"] == 3
    assert get(served, "two", "rules")["rules"]["replanning"]["freeze"] == 1800
    served.client.post("/api/v1/sites/two/revisions/d1/approve").raise_for_status()
    rules = get(served, "two", "rules")["rules"]
    assert (rules["replanning"]["freeze"], rules["replanning"]["debounce"]) == (7200, 7)
    assert rules["horizon"] == 10**8
    assert upload(sheets, "/preview").json()["rules"] == {}


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (edited(Orders_2_2="Shaf"), "sheet 'Orders', row 2, column 'Workplan': unknown workplan"),
        (edited(Settings=None), "has no time zone"),
        (b"Order,Workplan", "should be an Excel workbook"),
        (b"PK\x03\x04", "cannot be read as a workbook"),
    ],
    ids=["cell", "zone", "csv", "cut"],
)
def test_a_faulty_workbook_is_previewed_with_its_faults_and_changes_nothing(served, content, fault):
    upload = uploader(served, "three")
    assert upload(content, "/preview").json()["faults"][0].startswith(fault)
    refusal = upload(content)
    assert refusal.status_code == 422
    assert fault in refusal.json()["detail"]
    assert get(served, "three", "status") is None


def test_an_upload_keeps_to_roles_sites_and_limits(served):
    assert uploader(served, "four", "agent")(PLANT).status_code == 403
    assert uploader(served, "four", only_site="one")(PLANT).status_code == 403
    assert uploader(served, ".hidden")(PLANT).status_code == 422
    assert uploader(served, "four")(bytes(8 * 2**20 + 1)).status_code == 413
    assert served.client.get("/api/v1/workbook?timezone=Mars").status_code == 422
    starter = served.client.get("/api/v1/workbook?timezone=Asia/Tokyo").content
    assert openpyxl.load_workbook(BytesIO(starter))["Settings"]["B2"].value == "Asia/Tokyo"


def test_send_takes_a_workbook_and_a_table_of_events(served, tmp_path):
    def send(path, *options):
        arguments = ["send", str(path), "--url", served.url, "--site", "five", *options]
        environment = {"PLANTWIN_TOKEN": served.token}
        return CliRunner().invoke(app, arguments, env=environment, catch_exceptions=False).stdout

    book = save_xlsx(tmp_path / "plant.xlsx", PLANT)
    assert [send(book)[:10] for _ in range(2)] == ["1 accepted", "0 accepted"]
    assert changes(uploader(served, "five")(PLANT)) == []
    table = tmp_path / "events.csv"
    table.write_text("Time;Type;Resource\n16.03.2026 07:00;down;Oven")
    with pytest.raises(InputError, match="--timezone"):
        send(table)
    send(table, "--timezone", "Europe/Berlin")
    assert get(served, "five", "state")["resources"][0]["since"] == "2026-03-16T07:00:00+01:00"


def test_a_worker_passes_a_workbook_on_to_the_one_that_has_the_site(tmp_path):
    sites = ("east", "west")
    assert {partition_of(site, 2) for site in sites} == {0, 1}
    sheets = edited(Notes=[[os.urandom(10_000).hex()] for _ in range(10)], Settings_4_1="Freeze")
    assert len(as_xlsx(sheets)) > 65_536
    with cluster_in(tmp_path) as cluster:
        workers = [cluster.worker(ready=False) for _ in range(2)]
        share_evenly(*workers)
        for site in sites:
            upload = uploader(workers[0], site)
            assert len(changes(upload(sheets))) == 6
            answer = upload(edited(sheets, Settings_4_2="1 h")).json()
            assert (answer["changes"], answer["revision"]) == ([], "d1")
            assert [order["id"] for order in get(workers[1], site, "state")["orders"]] == ["007"]
