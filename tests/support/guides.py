"""Runs the commands of a guide as a reader would paste them, but on free ports."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

from connectors.kafka.local_broker import free_port

ROOT = Path(__file__).parents[2]


class Guide:
    def __init__(self, name, folder):
        ports = {it: str(free_port()) for it in ("8000", "8001", "9092")}
        text = (ROOT / "docs/guides" / name).read_text()
        text = text.replace("plantwin serve ", "plantwin serve --port 8000 ")
        self.text = re.sub("|".join(ports), lambda it: ports[it[0]], text)
        self.url, self.folder = f"http://127.0.0.1:{ports['8000']}", folder
        shutil.copytree(ROOT / "examples", folder / "examples")

    @property
    def output(self):
        return (self.folder / "output").read_text()

    @contextmanager
    def running(self):
        """The first command that fails ends the shell. Whatever it has started is ended with the block."""
        environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        with (self.folder / "output").open("w") as output:
            shell = subprocess.Popen(
                ["bash", "-e", "-c", "".join(self._blocks("sh"))],
                cwd=self.folder,
                env=environment | {"no_proxy": "127.0.0.1"},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        try:
            yield shell
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
            shell.wait()

    def missing_output(self):
        """The first line that the guide shows and that was not printed in its turn. `…` is any text."""
        output, at = self.output, 0
        for line in "".join(self._blocks("text")).splitlines():
            pattern = ".*?".join(re.escape(it.strip()) for it in line.split("…"))
            if not (found := re.compile(pattern).search(output, at)):
                return f"{line}\nis not in:\n{output[at:]}"
            at = found.end()
        return None

    def _blocks(self, language):
        return re.findall(rf"^```{language}\n(.*?)^```", self.text, re.DOTALL | re.MULTILINE)
