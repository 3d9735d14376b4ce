"""The same input, seed and count give the same result for as long as `ENGINE_VERSION` stays the same."""

import os

import pytest

import plantwin
from core.search.budget import ENGINE_VERSION
from tests.compatibility.differences import first_difference
from tests.compatibility.goldens import CASES, JOURNAL, RESULTS, WRITE_COMMAND, result_of
from tests.compatibility.stored_files import read_json, read_json_lines, unpack

pytestmark = pytest.mark.slow

ADVICE = f"""
Users' journals of ENGINE_VERSION {ENGINE_VERSION} verify only while its results stay the same.
- If the change is not meant, undo it.
- If plans are meant to change, raise ENGINE_VERSION and run `{WRITE_COMMAND}`.
- If no plan has changed, but only a wording or a figure about it, run that command with `--same-engine`."""


@pytest.fixture(scope="module")
def stored_goldens():
    return read_json(RESULTS)


@pytest.fixture
def golden_results(stored_goldens):
    """Under another version one test fails and says so, in place of all of them."""
    if stored_goldens["engine_version"] != ENGINE_VERSION:
        pytest.skip("The goldens are of another ENGINE_VERSION.")
    return stored_goldens["results"]


def test_the_goldens_were_written_by_this_engine_version(stored_goldens):
    stored_version = stored_goldens["engine_version"]

    assert stored_version == ENGINE_VERSION, f"ENGINE_VERSION has changed, so run `{WRITE_COMMAND}`."


def test_the_cases_and_the_stored_results_have_the_same_names(golden_results):
    assert sorted(golden_results) == sorted(CASES), f"The cases have changed, so run `{WRITE_COMMAND}`."


@pytest.mark.parametrize("case_name", CASES)
def test_a_counted_run_gives_its_golden_result(case_name, golden_results, tmp_path):
    difference = first_difference(golden_results[case_name], result_of(case_name, tmp_path))

    if difference:
        pytest.fail(f"{case_name}: {difference}{ADVICE}", pytrace=False)


@pytest.mark.parametrize("core_count", [1, 16])
@pytest.mark.parametrize("case_name", ["plan/job-shop", "day/plain-1"])
def test_a_counted_run_is_the_same_on_any_number_of_cores(
    case_name, core_count, golden_results, tmp_path, monkeypatch
):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process_id: set(range(core_count)), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: core_count)

    assert first_difference(golden_results[case_name], result_of(case_name, tmp_path)) is None


@pytest.mark.usefixtures("golden_results")
def test_each_proposal_of_the_golden_journal_is_computed_again_and_is_identical(tmp_path):
    proposal_count = sum(line["type"] == "plantwin.proposal.made" for line in read_json_lines(JOURNAL))

    verification = plantwin.replay(unpack(JOURNAL, tmp_path), verify=True)["verification"]

    assert verification["identical"], f"{verification['difference']}{ADVICE}"
    assert verification["proposals"] == proposal_count >= 4
    assert verification.get("of_other_engines", 0) == 0
