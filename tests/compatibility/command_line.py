"""Runs the `plantwin` command as a user does."""

import json
import subprocess

from tests.support.served import PLANTWIN


def output_of(*arguments):
    """Returns what the command prints, which must succeed."""
    command = [*PLANTWIN, *map(str, arguments)]
    finished = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600)
    assert finished.returncode == 0, finished.stderr or finished.stdout
    return finished.stdout


def json_output_of(*arguments):
    return json.loads(output_of(*arguments, "--json"))
