"""Times the first start, which compiles the kernels, and later starts."""

import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.figures import Figure
from tests.support.served import PLANTWIN, ServiceProcess

_PLANT = Path(__file__).parents[1] / "examples" / "plant.yaml"


def measure() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        environment = os.environ | {"PLANTWIN_CACHE_DIR": folder}

        def time_command(*arguments: str) -> float:
            began = time.perf_counter()
            subprocess.run([*PLANTWIN, *arguments], env=environment, check=True, capture_output=True)
            return time.perf_counter() - began

        def time_service() -> float:
            began = time.perf_counter()
            with ServiceProcess(Path(folder, "data"), env=environment) as service:
                service.wait_until_ready()
                return time.perf_counter() - began

        solve = ["solve", str(_PLANT), "--evaluations", "100"]
        yield Figure("First `solve`, which compiles", time_command(*solve), "s", at_most=90)
        yield Figure("Later `solve`", median(time_command(*solve) for _ in range(5)), "s", at_most=3)
        yield Figure("Later `serve`, until /readyz", median(time_service() for _ in range(5)), "s", at_most=3)
        yield Figure("`--help`", median(time_command("--help") for _ in range(5)), "s")
