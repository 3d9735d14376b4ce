"""Where compiled kernels are kept on disk.

numba's own cache notices only an edit to the file that holds the entry point. It would keep running old code
after an edit to a function or a constant in any other file. So each cache folder is named for a hash of all
the sources that its entry points import, directly or not.
"""

import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numba

log = logging.getLogger("plantwin")

#: The folder that holds the package `core`.
_ROOT = Path(__file__).parents[2]
# Parsing each file would add a noticeable time to every start.
_IMPORT = re.compile(r"^ *(?:from (core[\w.]*) import (\([^)]*\)|.*)|import (core[\w.]*))", re.MULTILINE)


@cache
def cache_folder(source: Path) -> Path:
    """Returns the folder for the compiled entry points of this source file."""
    suffix = "-checked" if numba.config.BOUNDSCHECK else ""
    return _cache_home() / f"kernels-{sources_digest(source)}{suffix}"


def sources_digest(source: Path, root: Path = _ROOT) -> str:
    """Hashes a source file together with every module of `core` that it imports, directly or not."""
    texts: dict[Path, str] = {}
    unread = [source]
    while unread:
        path = unread.pop()
        if path not in texts:
            texts[path] = path.read_text("utf-8")
            unread += _imported_files(texts[path], root)
    return hashlib.sha256("\0".join(texts.values()).encode()).hexdigest()[:16]


def _imported_files(text: str, root: Path) -> Iterator[Path]:
    for from_module, names, whole_module in _IMPORT.findall(text):
        module = root.joinpath(*(from_module or whole_module).split("."))
        candidates = [module]
        if module.is_dir():
            # What is imported from a package may be a module of its own.
            candidates += [module / name for name in re.findall(r"\w+", names)]
        for candidate in candidates:
            path = candidate / "__init__.py" if candidate.is_dir() else candidate.with_suffix(".py")
            if path.is_file():
                yield path


@cache
def _cache_home() -> Path:
    try:
        home = _configured_home()
        home.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=home).close()
    except (OSError, RuntimeError):
        log.warning("No writable cache folder, so every start compiles. Set PLANTWIN_CACHE_DIR to one.")
        return Path(_scratch_folder().name)
    return home


def _configured_home() -> Path:
    if chosen := os.environ.get("PLANTWIN_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "plantwin"


@cache
def _scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    """It is cached so that it lasts as long as the process."""
    return tempfile.TemporaryDirectory(prefix="plantwin-")
