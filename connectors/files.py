"""Writes a file whole or not at all, and never over an input."""

import os
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from core.errors import InputError


def check_target(out: Path, inputs: Iterable[Path], option: str) -> None:
    """For before long work, so that none is wasted."""
    if os.path.lexists(out) and not out.is_file():
        raise InputError(f"{option}: {out} is not a file; expected a file's name")
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"{option}: {out} is an input; expected another name")
    if not os.access(out.parent, os.W_OK | os.X_OK):
        raise InputError(
            f"{option}: {out} cannot be written: {out.parent} is no folder that may be written to"
        )


def write_whole(out: Path, parts: Iterable[str], option: str) -> None:
    target = Path(os.path.realpath(out))
    try:
        with TemporaryDirectory(dir=target.parent, prefix=".plantwin-") as folder:
            (draft := Path(folder, target.name)).write_text("".join(parts), "utf-8", "backslashreplace")
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{option}: {out} cannot be written: {error.strerror}") from None
