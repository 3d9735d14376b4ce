"""Sets up every test run: seeded property tests, compiled kernels and the public data sets."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from plantwin.cli import GC_THRESHOLDS

gc.set_threshold(*GC_THRESHOLDS)
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compiles once, before the workers and subprocesses that would each compile for themselves."""
    if not hasattr(session.config, "workerinput"):
        from core.search.warm_up import warm_up
        from core.simulation import sampling

        warm_up()
        sampling.warm_up()


@pytest.fixture(scope="session")
def public_data():
    """Returns the folder of the public data sets, or skips the test."""
    folder = os.environ.get("PLANTWIN_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip(
            "PLANTWIN_DATA does not name the folder with the public data sets; see docs/benchmarks.md"
        )
    return Path(folder).resolve()
