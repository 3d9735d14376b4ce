"""The guides work as they are written. The planner's needs a browser, and is among the console's tests."""

import re

import pytest

from tests.support.guides import ROOT, Guide
from tests.support.served import ServiceProcess

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["mes.md", "operator.md"])
def test_the_commands_of_a_guide_print_what_it_shows(name, tmp_path):
    guide = Guide(name, tmp_path)
    with guide.running() as shell:
        assert shell.wait(timeout=480) == 0, guide.output
    assert guide.missing_output() is None


def test_the_examples_of_the_python_api_hold(tmp_path, monkeypatch):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    with ServiceProcess(tmp_path / "data") as served:
        monkeypatch.setenv("PLANTWIN_TOKEN", served.token)
        exec("".join(examples).replace("http://127.0.0.1:8000", served.url), {})
        assert "down" in [resource["status"] for resource in served.read("state")["resources"]]
    assert (tmp_path / "report.html").exists()
