"""Plays a replay into the console: a service of its own is handed each line when its time has come."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic_core import to_json

from plantwin.service.roles import Role
from plantwin.service.server import running
from plantwin.service.tokens import Tokens
from streams.playback import Playback
from twin_state.aggregate.twin import Twin
from twin_state.messages.journal_lines import WrittenLine
from twin_state.messages.records import read_time

#: Real seconds: how often the clock moves, and after how long a quiet stretch such as a night is skipped.
_BEAT, _LONGEST_WAIT = 0.1, 5.0


class ConsolePlayback:
    """What comes before `start` is shown at once."""

    def __init__(self, speed: float, start: float) -> None:
        self._speed, self._start = speed, start
        self._clock, self._lines = 0.0, list[str]()
        self.link = ""

    @contextmanager
    def running(self, site: str, port: int) -> Iterator[None]:
        with (
            TemporaryDirectory(prefix="plantwin-replay-") as folder,
            running(
                Path(folder), lambda journal, _: Playback(journal, lambda: self._clock, site), port=port
            ) as service,
        ):
            assert isinstance(service.runner, Playback)
            self._runner = service.runner
            self.link = f"{service.url}/#token={Tokens(Path(folder)).create('replay', Role.VIEWER)}"
            yield

    def see(self, twin: Twin, entry: WrittenLine) -> None:
        if not isinstance(entry, str) and (later := read_time(entry["time"])) > self._clock:
            if self._clock and later > self._start:
                self.flush()
                self._wait(later)
            self._clock = later
        self._lines.append(entry if isinstance(entry, str) else to_json(entry, ensure_ascii=True).decode())

    def flush(self) -> None:
        lines, self._lines = self._lines, []
        self._runner.show(lines)

    def _wait(self, later: float) -> None:
        since, began = max(self._clock, self._start), time.monotonic()
        seconds = min(_LONGEST_WAIT, (later - since) / self._speed)
        while (passed := time.monotonic() - began) < seconds:
            self._clock = since + passed * self._speed
            time.sleep(min(_BEAT, seconds - passed))
