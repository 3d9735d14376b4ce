"""Plays a replay into the console. A temporary service is handed each journal line when its time has come."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic_core import to_json

from connectors.journal.database import Journal
from plantwin.service.roles import Role
from plantwin.service.server import running_service
from plantwin.service.tokens import Tokens
from streams.playback import Playback
from twin_state.aggregate.twin import Twin
from twin_state.messages.journal_lines import WrittenLine
from twin_state.messages.records import read_time

#: How often the clock moves, in real seconds.
_TICK_SECONDS = 0.1
#: After this many real seconds, the rest of a quiet stretch such as a night is skipped.
_MAX_WAIT_SECONDS = 5.0


class ConsolePlayback:
    """Paces a replay at `speed` times real time. Whatever comes before `start` is shown at once."""

    def __init__(self, speed: float, start: float) -> None:
        self._speed = speed
        self._start = start
        self._now = 0.0
        self._pending_lines: list[str] = []
        #: The console's address with a viewer's token, while it is served.
        self.link = ""

    @contextmanager
    def serving(self, site: str, port: int) -> Iterator[None]:
        """Runs the service that shows the replay, on a temporary folder."""

        def make_runner(journal: Journal, _url: str) -> Playback:
            return Playback(journal, lambda: self._now, site)

        with (
            TemporaryDirectory(prefix="plantwin-replay-") as folder,
            running_service(Path(folder), make_runner, port=port) as service,
        ):
            assert isinstance(service.runner, Playback)
            self._runner = service.runner
            token = Tokens(Path(folder)).create("replay", Role.VIEWER)
            self.link = f"{service.url}/#token={token}"
            yield

    def add_line(self, twin: Twin, line: WrittenLine) -> None:
        """Queues the replay's next journal line. A line with a later time first moves the clock there."""
        if isinstance(line, str):
            self._pending_lines.append(line)
            return
        line_time = read_time(line["time"])
        if line_time > self._now:
            if self._now and line_time > self._start:
                self.flush()
                self._wait_until(line_time)
            self._now = line_time
        self._pending_lines.append(to_json(line, ensure_ascii=True).decode())

    def flush(self) -> None:
        """Hands the queued lines to the service."""
        lines = self._pending_lines
        self._pending_lines = []
        self._runner.show(lines)

    def _wait_until(self, instant: float) -> None:
        """Sleeps while the replay's clock runs towards the instant."""
        since = max(self._now, self._start)
        real_start = time.monotonic()
        real_seconds = min(_MAX_WAIT_SECONDS, (instant - since) / self._speed)
        while (waited := time.monotonic() - real_start) < real_seconds:
            self._now = since + waited * self._speed
            time.sleep(min(_TICK_SECONDS, real_seconds - waited))
