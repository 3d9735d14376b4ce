"""A compiled kernel is never taken from the cache after something that went into it has changed."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import core
from core.kernels.cache import sources_digest

pytestmark = pytest.mark.slow

ENTRY_POINTS = sorted(Path(core.__file__).parent.glob("kernels/**/entry_points.py"))


@pytest.fixture
def root(tmp_path):
    """A copy of the package `core` that a test may edit."""
    shutil.copytree(
        Path(core.__file__).parent, tmp_path / "core", ignore=shutil.ignore_patterns("__pycache__")
    )
    return tmp_path


def run_in(root, program):
    environment = {"PYTHONPATH": str(root), "PLANTWIN_CACHE_DIR": str(root / "cache")}
    command = [sys.executable, "-B", "-c", program]
    return subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True, check=True)


def test_a_kernel_is_compiled_again_when_a_constant_outside_the_kernels_changes(root):
    folder = root / "core/kernels/new/nested"
    folder.mkdir(parents=True)
    (folder / "inner.py").write_text(
        "from core.kernels.jit import kernel\n"
        "from core.model.units import FULL_RATE\n"
        "@kernel\n"
        "def rate(): return FULL_RATE\n"
    )
    (folder / "outer.py").write_text(
        "from core.kernels.jit import entry\n"
        "from core.kernels.new.nested.inner import rate\n"
        "@entry\n"
        "def doubled(): return 2 * rate()\n"
    )
    program = "from core.kernels.new.nested.outer import doubled as f; print(f(), len(f.stats.cache_hits))"
    assert run_in(root, program).stdout.split() == ["2000000", "0"]
    assert run_in(root, program).stdout.split() == ["2000000", "1"]

    with (root / "core/model/units.py").open("a") as units:
        units.write("FULL_RATE = 21\n")

    assert run_in(root, program).stdout.split() == ["42", "0"]


@pytest.mark.parametrize("entry_points", ENTRY_POINTS, ids=lambda path: path.parent.name)
def test_the_key_covers_every_module_that_python_loads_for_the_entry_points(root, entry_points):
    relative = entry_points.relative_to(Path(core.__file__).parents[1])
    module = ".".join(relative.with_suffix("").parts)
    listing = "print(*(loaded.__file__ for name, loaded in sys.modules.items() if name.startswith('core.')))"
    loaded = map(Path, run_in(root, f"import sys, {module}; {listing}").stdout.split())
    modules = [path for path in loaded if path.name != "__init__.py"]
    assert root / "core/kernels/layout.py" in modules

    for path in modules:
        before = sources_digest(root / relative, root)
        path.write_text(path.read_text() + "# An edit.\n")
        assert sources_digest(root / relative, root) != before, path


def test_the_key_does_not_change_with_a_module_that_no_kernel_imports(root):
    entry_points = root / "core/kernels/entry_points.py"
    before = sources_digest(entry_points, root)

    (root / "core/solve.py").write_text("")

    assert sources_digest(entry_points, root) == before
