"""Provides fixtures that replay events or journal lines through the public API."""

import pytest

import plantwin
from tests.support.served import as_lines


@pytest.fixture
def replay(tmp_path):
    """Returns a function that replays a list of events, or of lines of text, and returns the report."""

    def run(lines, **options):
        path = tmp_path / "input.jsonl"
        path.write_text("\n".join(lines) if isinstance(lines[0], str) else as_lines(lines))
        return plantwin.replay(path, **options)

    return run


@pytest.fixture
def validate(replay, tmp_path):
    """Returns a function like `replay` that writes report.html, and returns only the validation."""

    def run(lines, **options):
        return replay(lines, report=tmp_path / "report.html", **options)["validation"]

    return run
