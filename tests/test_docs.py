"""The examples in the docs do what the docs say."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

import plantwin
from tests.support.random_days import random_day
from tests.support.random_models import random_model
from tests.support.story import event

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parent.parent / "docs"
EXAMPLES = re.findall(r"```yaml\n(.*?)```", (DOCS / "model.md").read_text(), re.DOTALL)
SCHEMA = json.loads((DOCS / "plant.schema.json").read_text())


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.splitlines()[-1][8:])
def test_each_example_of_the_model_gives_what_it_says(example, tmp_path):
    claims = example.splitlines()[-1].removeprefix("# Gives ").split(", ")
    path = tmp_path / "plant.yaml"
    path.write_text(example)

    plan = plantwin.solve(path, evaluations=2_000)

    assert [f"{name} {plan['measures'][name]}" for name, _ in map(str.split, claims)] == claims
    assert not plan["blocked"]
    assert "shortfall" not in plan["search"]
    assert plantwin.check(path, plan)["valid"]


@pytest.mark.parametrize("file", ["plant.schema.json", "events.schema.json", "asyncapi.json"])
def test_the_published_schemas_are_the_current_ones(file):
    subject = [] if file == "plant.schema.json" else [file.partition(".")[0]]
    printed = subprocess.run(
        [sys.executable, "-m", "plantwin", "schema", *subject], capture_output=True, check=True
    ).stdout
    assert json.loads(printed) == json.loads((DOCS / file).read_text()), "run: make schemas"


def test_the_schema_of_events_accepts_what_the_twin_does_and_refuses_a_bad_event():
    schema = json.loads((DOCS / "events.schema.json").read_text())
    Draft202012Validator.check_schema(schema)
    validator = Draft202012Validator(schema)
    examples = map(json.loads, (DOCS.parent / "examples/events.jsonl").read_text().splitlines())
    for message in (*examples, *random_day(1, 60), *random_day(2, 60, random_model)):
        validator.validate(message | {"data": message["data"] | {"own field": 1}})
    assert not validator.is_valid(event(0, "material.received", material="oil", quantity=-1))
    assert not validator.is_valid(event(0, "order.created", quantity=1))


def test_the_schema_accepts_the_examples_and_random_plants_and_refuses_a_misspelt_key():
    Draft202012Validator.check_schema(SCHEMA)
    validator = Draft202012Validator(SCHEMA)
    files = [path.read_text() for path in (DOCS.parent / "examples").glob("**/*.yaml")]
    plants = [yaml.safe_load(text) for text in EXAMPLES + files]
    plants += [random_model(seed) for seed in range(20)]
    for plant in plants:
        validator.validate(json.loads(json.dumps(plant, default=str)))
    assert not validator.is_valid({"resources": [{"id": "M1", "capacty": 2}]})


def test_every_link_leads_to_a_file_and_a_heading():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}

    broken = []
    for page in (DOCS.parent / "README.md", *DOCS.glob("**/*.md")):
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def test_every_file_and_folder_that_the_architecture_names_exists():
    paths = re.findall(
        r"`((?:plantwin|streams|replay|connectors|twin_state|core)/[\w/.]*)`",
        (DOCS / "architecture.md").read_text(),
    )
    assert len(paths) > 50
    assert [path for path in paths if not (DOCS.parent / path).exists()] == []
