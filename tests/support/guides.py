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
    """Holds a page of docs/guides, and a folder with the examples in which its commands run."""

    def __init__(self, name, folder):
        ports = {port: str(free_port()) for port in ("8000", "8001", "9092")}
        text = (ROOT / "docs/guides" / name).read_text()
        text = text.replace("plantwin serve ", "plantwin serve --port 8000 ")
        self.text = re.sub("|".join(ports), lambda match: ports[match[0]], text)
        self.url = f"http://127.0.0.1:{ports['8000']}"
        self.folder = folder
        shutil.copytree(ROOT / "examples", folder / "examples")

    @property
    def output(self):
        return (self.folder / "output").read_text()

    @contextmanager
    def running(self):
        """Yields a shell that runs the guide's commands, and stops at the first that fails.

        Whatever the shell has started is ended with the block.
        """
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
        """Describes the first line that the guide shows and that was not printed in its turn, if any.

        In the guide, `…` stands for any text.
        """
        output = self.output
        position = 0
        for line in "".join(self._blocks("text")).splitlines():
            pattern = ".*?".join(re.escape(part.strip()) for part in line.split("…"))
            match = re.compile(pattern).search(output, position)
            if not match:
                return f"{line}\nis not in:\n{output[position:]}"
            position = match.end()
        return None

    def _blocks(self, language):
        return re.findall(rf"^```{language}\n(.*?)^```", self.text, re.DOTALL | re.MULTILINE)
