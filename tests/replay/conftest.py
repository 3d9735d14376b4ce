import pytest

import plantwin
from tests.support.served import as_lines


@pytest.fixture
def replay(tmp_path):
    def run(entries, **options):
        text = "\n".join(entries) if isinstance(entries[0], str) else as_lines(entries)
        (tmp_path / "input.jsonl").write_text(text)
        return plantwin.replay(tmp_path / "input.jsonl", **options)

    return run


@pytest.fixture
def validate(replay, tmp_path):
    return lambda entries, **options: replay(entries, report=tmp_path / "report.html", **options)[
        "validation"
    ]
