"""The examples in the docs do what the docs say."""

import re
from pathlib import Path

import pytest

import plantwin

DOCS = Path(__file__).parent.parent / "docs"
EXAMPLES = re.findall(r"```yaml\n(.*?)```", (DOCS / "model.md").read_text(), re.DOTALL)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.splitlines()[-1][8:])
def test_each_example_of_the_model_gives_what_it_says(example, tmp_path):
    claims = example.splitlines()[-1].removeprefix("# Gives ").split(", ")
    (path := tmp_path / "plant.yaml").write_text(example)

    plan = plantwin.solve(path, evaluations=2_000)

    assert [f"{name} {plan['measures'][name]}" for name, _ in map(str.split, claims)] == claims
    assert not plan["blocked"] and "shortfall" not in plan["search"]
    assert plantwin.check(path, plan)["valid"]
