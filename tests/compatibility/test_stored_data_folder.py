"""A data folder or a backup that an earlier release wrote still opens, and says what it said then."""

import io
import tarfile

import httpx
import pytest

from tests.compatibility.command_line import json_output_of, output_of
from tests.compatibility.differences import first_difference
from tests.compatibility.releases import ANSWERS, BACKUP, DATA_FOLDER, RELEASES, releases_with
from tests.compatibility.sample_day import WAITING_SITE
from tests.compatibility.sample_questions import answers_of, rows_of_views
from tests.compatibility.stored_files import read_bytes, read_json, unpack
from tests.support.served import SITE, ServiceProcess

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("stored-data-folder")]


@pytest.fixture(scope="module", params=releases_with(DATA_FOLDER))
def release_folder(request):
    return RELEASES / request.param


@pytest.fixture(scope="module")
def stored_answers(release_folder):
    return read_json(release_folder / ANSWERS)


@pytest.fixture(scope="module")
def service(release_folder, tmp_path_factory):
    with ServiceProcess(
        unpack_data_folder(release_folder, tmp_path_factory.mktemp("old"))
    ) as running_service:
        yield running_service


def unpack_data_folder(release_folder, scratch_folder):
    data_folder = scratch_folder / "data"
    with tarfile.open(fileobj=io.BytesIO(read_bytes(release_folder / DATA_FOLDER))) as archive:
        archive.extractall(data_folder, filter="data")
    return data_folder


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def difference_in_answers(service, stored_answers):
    stored_routes = stored_answers["routes"]
    return first_difference(stored_routes, answers_of(service, stored_routes), allow_new_keys=True)


def test_the_read_routes_give_the_answers_that_they_gave_then(service, stored_answers):
    assert difference_in_answers(service, stored_answers) is None


def test_the_journal_begins_with_the_lines_that_it_had_then(service, stored_answers):
    stored_lines = stored_answers["journal"]

    assert first_difference(stored_lines, service.journal()[: len(stored_lines)]) is None


def test_an_old_token_still_has_its_name_and_its_role(service, stored_answers):
    as_viewer = bearer(stored_answers["tokens"]["viewer"])

    session = service.client.get("/api/v1/session", headers=as_viewer).raise_for_status().json()

    assert (session["name"], session["role"]) == ("old-viewer", "viewer")
    assert service.client.post(f"{SITE}/replan", headers=as_viewer).status_code == httpx.codes.FORBIDDEN


def test_an_old_planner_can_approve_the_proposal_that_was_left_open(service, stored_answers):
    as_planner = bearer(stored_answers["tokens"]["planner"])
    service.wait_until_ready()

    service.client.post(
        f"{WAITING_SITE}/proposals/p1/approve", json={}, headers=as_planner
    ).raise_for_status()

    plan = service.client.get(f"{WAITING_SITE}/plan").raise_for_status().json()
    assert (plan["version"], plan["proposal"], plan["approved_by"]) == (1, "p1", "old-planner")
    assert sorted(operation["id"] for operation in plan["operations"]) == ["F-turn", "G-turn"]


def test_an_event_that_was_accepted_then_is_a_duplicate_now(service, stored_answers):
    old_event = next(line for line in stored_answers["journal"] if line["type"] == "material.received")

    assert service.send(old_event) == {"accepted": 0, "duplicates": 1, "rejected": []}


def test_replay_verifies_each_proposal(release_folder, stored_answers, tmp_path):
    """Under a later `ENGINE_VERSION` the checker passes the plans, in place of a search."""
    proposal_count = sum(line["type"] == "plantwin.proposal.made" for line in stored_answers["journal"])
    data_folder = unpack_data_folder(release_folder, tmp_path)

    verification = json_output_of("replay", data_folder, "--site", "default", "--verify")["verification"]

    assert (verification["identical"], verification["proposals"]) == (True, proposal_count)


def test_the_views_give_the_rows_that_they_gave_then(release_folder, stored_answers, tmp_path):
    rows_by_view = rows_of_views(unpack_data_folder(release_folder, tmp_path))

    assert all(stored_answers["views"].values()), "A view without rows would prove nothing."
    assert first_difference(stored_answers["views"], rows_by_view, allow_new_keys=True) is None


def test_a_restored_backup_gives_the_same_answers(release_folder, stored_answers, tmp_path):
    """A backup has no snapshot, so here every line of the journal is read again."""
    output_of(
        "journal", "restore", unpack(release_folder / BACKUP, tmp_path), "--data", tmp_path / "restored"
    )

    with ServiceProcess(tmp_path / "restored") as restored_service:
        assert difference_in_answers(restored_service, stored_answers) is None
