"""The decorators behind every kernel, and where compiled code is kept."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

log = logging.getLogger("plantwin")

# Without numba's runtime nothing can be allocated in a kernel, but no reference is counted either, which
# otherwise costs many times the work itself when small functions pass tuples of arrays. The flag is private:
# numba is pinned, and the decoder's benchmark guards it.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INTERNAL = _OPTIONS | {"no_cpython_wrapper": True}


def kernel(function: F) -> F:
    """A small function that is compiled into the kernels that call it."""
    return cast(F, numba.njit(function, forceinline=True, **_INTERNAL))


def subroutine(function: F) -> F:
    """A kernel too large or too rarely run to copy into each caller."""
    return cast(F, numba.njit(function, **_INTERNAL))


def entry(function: F) -> F:
    """A kernel that Python calls. It is compiled once and kept on disk."""
    # numba reads the setting when it decorates. It is put back, since it belongs to the host program.
    setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        return cast(F, numba.njit(function, cache=True, **_OPTIONS))
    finally:
        numba.config.CACHE_DIR = setting


@cache
def cache_folder() -> Path:
    """Named for a hash of all kernel sources: numba itself misses an edit to a callee in another file."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}"
    try:
        home = os.environ.get("PLANTWIN_CACHE_DIR") or (
            Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "plantwin"
        )
        (folder := Path(home, name)).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        log.warning("No writable cache folder, so every start compiles. Set PLANTWIN_CACHE_DIR to one.")
        return Path(_scratch_folder().name)
    return folder


@cache
def _scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="plantwin-")


class _Announcer(event.Listener):  # type: ignore[misc]
    """Tells the user why the first start is slow."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.announced = True
            log.warning(
                "Compiling the scheduler for this machine. This happens once and takes about a minute."
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
