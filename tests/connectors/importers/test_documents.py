"""Plant files, instances and column maps are loaded, and their faults are named with their lines."""

import json
from pathlib import Path

import pytest

import plantwin
from connectors.importers.importing import load_column_map
from tests.support.plants import job, op, places, plant

EXAMPLE = Path(__file__).parents[3] / "examples" / "plant.yaml"


def error_message(tmp_path, name, text, **options):
    (tmp_path / name).write_text(text)
    with pytest.raises(plantwin.InputError) as caught:
        plantwin.solve(tmp_path / name, **options)
    return str(caught.value).replace(f"{tmp_path / name}: ", "")


def test_an_unknown_key_is_named_with_its_line_and_the_nearest_known_key(tmp_path):
    text = "resources: [{id: M1}]\njobs:\n- id: J\n  operations:\n"
    text += "  - id: A\n    modes:\n    - resource: M1\n      wrok: 5\n"
    assert error_message(tmp_path, "plant.yaml", text) == (
        "line 8: jobs[0].operations[0].modes[0].wrok: unknown key; did you mean 'work'?"
    )


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({}, "resources: is required"),
        (plant(job(op("A", "M1", -1))), "work: should be seconds or an ISO 8601 duration"),
        (
            plant(job(op("A", "M1", 1)), resources=[{"id": "M11"}]),
            "unknown resource 'M1'; did you mean 'M11'?",
        ),
        (plant(job(op("A", "M1", 1, predecessors=["B"]), op("B", "M1", 1))), "predecessors form a cycle"),
        (plant(job(op("A", "M1", 1), due="2026-03-02T06:00")), 'is a date, so the plant needs an "origin"'),
        (plant(timezone="Europe/Berln"), "did you mean 'Europe/Berlin'?"),
        (plant(objectives=[{"lateness": 1}]), "unknown measure 'lateness'; did you mean"),
        (plant(commitments=[{"operation": "Z", "start": 1}]), "unknown operation 'Z'"),
    ],
)
def test_a_faulty_plant_is_refused_with_what_would_be_accepted(tmp_path, document, message):
    assert message in error_message(tmp_path, "plant.json", json.dumps(document, indent=1))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.json", '{\n"resources": [,]}', "line 2: not JSON"),
        ("p.json", "[" * 100_000, "nested more than"),
        ("p.yaml", "resources: []\nresources: []", "line 2"),
        ("p.yaml", "", "the file is empty"),
        ("p.yaml", "resources:\n\t- id: M1", "line 2: is indented with a tab"),
        ("p.toml", "resources =\u00a0[]", "line 1: has a no-break space"),
        ("Resources.csv", "Resource\nM1", "the folder with a CSV file for each sheet"),
    ],
    ids=["syntax", "depth", "repeated key", "empty", "tab", "space", "table"],
)
def test_a_broken_file_is_refused(tmp_path, name, text, message):
    assert message in error_message(tmp_path, name, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plant_as_windows_saves_it_gives_the_same_plan(tmp_path, encoding):
    text = EXAMPLE.read_text().replace("Lathe", "Drehbänk")
    (tmp_path / "clean.yaml").write_text(text, "utf-8")
    (tmp_path / "saved.yaml").write_text(text, encoding, newline="\r\n")
    clean = plantwin.solve(tmp_path / "clean.yaml", evaluations=100)
    saved = plantwin.solve(tmp_path / "saved.yaml", evaluations=100)
    assert saved == clean


def test_instances_are_read_in_both_text_formats(tmp_path):
    (tmp_path / "shop.txt").write_text("# two jobs\n2 2\n0 3 1 2\n1 4 0 1\n")
    assert plantwin.solve(tmp_path / "shop.txt", format="jsp", evaluations=100)["measures"]["makespan"] == 6
    (tmp_path / "flexible.txt").write_text("1 2 1.5\n2 2 1 9 2 4 1 1 3\n")
    plan = plantwin.solve(tmp_path / "flexible.txt", format="fjsp", evaluations=100)
    assert places(plan) == {"J1-1": ("M2", 0, 4), "J1-2": ("M1", 4, 7)}
    assert error_message(tmp_path, "short.txt", "2 2\n0 3 1\n1 4 0 1", format="jsp").startswith(
        "line 2: expected pairs"
    )


TOML = """# Werk Süd
origin = 2026-03-02T06:00:00+01:00

[[calendars]]
id = "day"
holidays = [2026-03-02]
shifts = [{days = ["mon", "tue"], from = 07:00:00, to = "14:00"}]

[[resources]]
id = "Säge"
calendar = "day"

[[jobs]]
id = "J"
operations = [
  {id = "A", modes = [{resource = "Säge", work = "PT1H"}]},
]
"""


@pytest.mark.parametrize(
    ("name", "encoding", "newline"),
    [
        ("p.toml", "utf-8", "\n"),
        ("p.TOML", "utf-8-sig", "\r\n"),
        ("p.txt", "utf-16", "\r"),
        ("p", "cp1252", "\r\n"),
    ],
)
def test_a_plant_may_be_toml_however_it_is_saved(tmp_path, name, encoding, newline):
    (tmp_path / name).write_text(TOML, encoding, newline=newline)
    (operation,) = plantwin.solve(tmp_path / name, method="greedy")["operations"]
    assert (operation["resource"], operation["end"]) == ("Säge", "2026-03-03T08:00:00+01:00")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("calendar =", "calender =", "line 11: resources[0].calender: unknown key"),
        ('id = "J"', "", "line 13: jobs[0].id: is required"),
        ("PT1H", "soon", "line 15: jobs[0].operations[0].modes[0].work"),
        ('id = "J"', "id = J", "line 14: not TOML"),
    ],
)
def test_a_fault_in_toml_is_named_with_its_line(tmp_path, right, wrong, message):
    assert error_message(tmp_path, "p.toml", TOML.replace(right, wrong)).startswith(message)


def test_a_map_may_be_toml_where_false_rules_a_column_out(tmp_path):
    (tmp_path / "map.toml").write_text('order = "Partia Ł"\nreport_type = false', "cp1250")
    assert load_column_map(tmp_path / "map.toml", "cp1250") == {"order": "Partia Ł", "report_type": None}
    (tmp_path / "map.yaml").write_text("order: Partia Ł", "utf-8")
    assert load_column_map(tmp_path / "map.yaml", "cp1250") == {"order": "Partia Ł"}
