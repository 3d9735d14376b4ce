"""Runs the `plantwin` command as a process, and names the example files that the tests give it."""

import json
import os
import subprocess
from pathlib import Path

from tests.support.served import PLANTWIN

ROOT = Path(__file__).parents[3]
PLANT = ROOT / "examples" / "plant.yaml"
EVENTS = ROOT / "examples" / "events.jsonl"


def run(*arguments, status=0, **environment):
    """Asserts the exit status. Returns the JSON document if one was asked for, or else all output."""
    process = subprocess.run(
        [*PLANTWIN, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | environment,
        input="",
    )
    assert process.returncode == status, process.stderr
    assert "Traceback" not in process.stderr
    if "--json" in arguments and status < 2:
        return json.loads(process.stdout)
    return process.stdout + process.stderr
