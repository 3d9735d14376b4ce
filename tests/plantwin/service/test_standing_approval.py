"""Over HTTP, only an admin's approval of the right revision lets plans through without a planner."""

import pytest

from plantwin.service.tokens import Tokens
from tests.support.live_site import LiveSite
from tests.support.served import ServiceProcess, eventually
from tests.support.workbooks import PLANT, as_xlsx, edited

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("standing")]

SETTINGS = {"debounce": 0, "evaluations": 300, "execution": "sequence", "auto_release": {"changes": "any"}}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with ServiceProcess(tmp_path_factory.mktemp("standing") / "data") as served:
        served.wait_until_ready()
        yield served


def test_only_the_admin_who_approves_the_request_brings_it_about(served):
    site = LiveSite(served, replanning=SETTINGS)
    (request,) = site.get("revisions")
    approval = f"revisions/{request['id']}/approve"
    for role in ("producer", "agent", "planner"):
        assert site.ask("POST", approval, token=site.token(role, role)).status_code == 403
    assert site.ask("POST", f"revisions/{request['id']}/rollback").status_code == 409

    settings = site.get("rules")["rules"]["replanning"] | {"freeze": 60}
    draft = site.call("POST", "revisions", {"rules": {"replanning": settings}})
    site.call("POST", f"revisions/{draft['id']}/approve")
    site.send_event("plant.configured", **site.plant)
    assert site.proposal()["status"] == "open"
    assert site.get("status")["version"] == 0
    assert "standing" not in site.get("rules")

    assert "comparison" in site.get(f"revisions/{request['id']}/effect")
    site.call("POST", approval, token=site.token("ada", "admin"))
    eventually(lambda: site.get("status")["version"])
    release = site.get("history")[0]
    assert (release["by"], release["standing"], release["version"]) == ("ada", request["id"], 1)
    assert site.get("rules")["standing"] == {
        "by": "ada",
        "revision": request["id"],
        "description": "Plans with any change are released without a planner's approval, "
        "at once, at any hour.",
    }


@pytest.mark.parametrize("is_first", [True, False])
def test_a_planners_workbook_only_asks_for_it(served, is_first):
    address = f"/api/v1/sites/book-{is_first}"
    headers = {"Authorization": f"Bearer {Tokens(served.data).create(f'pat {is_first}', 'planner')}"}

    def upload(sheets):
        answer = served.client.post(f"{address}/workbook", content=as_xlsx(sheets), headers=headers)
        return answer.raise_for_status().json()

    if not is_first:
        upload(PLANT)
    sheets = edited(Settings_4_1="Auto release", Settings_4_2="any")
    assert upload(sheets)["notes"][0].startswith(
        "Auto release waits for an admin. Once it is approved: Plans"
    )
    assert "Its rules already wait for an admin." in upload(sheets)["notes"]
    (request,) = served.client.get(f"{address}/revisions").json()
    assert "standing" not in served.client.get(f"{address}/rules").json()
    served.client.post(f"{address}/revisions/{request['id']}/approve").raise_for_status()
    assert upload(sheets)["notes"] == []
    assert served.client.get(f"{address}/rules").json()["standing"]["revision"] == request["id"]
