"""Writes a file whole or not at all, and never over an input."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from core.errors import InputError
from core.model.plan import Document


def check_target(out: Path, inputs: Iterable[Path], option: str) -> None:
    """Raises `InputError` if `out` cannot be written or is an input. Call it before any long work."""
    try:
        if str(out) == "-" or (out.exists() and not out.is_file()):
            raise InputError(f"{option}: {out} is not a file; expected a file's name")
        if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
            raise InputError(f"{option}: {out} is an input; expected another name")
        folder = Path(os.path.realpath(out)).parent
        if not folder.is_dir():
            raise _unwritable(option, out, f"there is no folder {out.parent}")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise _unwritable(option, out, "Permission denied")
    except OSError as error:
        raise _unwritable(option, out, error.strerror) from None


def write_atomically(out: Path, parts: Iterable[str], option: str) -> None:
    """Replaces `out` atomically, so that a failed write leaves the earlier file."""
    target = Path(os.path.realpath(out))
    try:
        # A file in a temporary folder gets the user's usual permissions, which a temporary file would not.
        with TemporaryDirectory(dir=target.parent, prefix=".plantwin-") as folder:
            temporary = Path(folder, target.name)
            with temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
                file.writelines(parts)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
    except OSError as error:
        raise _unwritable(option, out, error.strerror) from None


def save_events(events: Iterable[Document], out: Path, inputs: Iterable[Path] = ()) -> None:
    """Writes the events as JSON Lines."""
    check_target(out, inputs, "--out")
    write_atomically(out, (json.dumps(event) + "\n" for event in events), "--out")


def _unwritable(option: str, out: Path, cause: str | None) -> InputError:
    return InputError(f"{option}: {out} cannot be written: {cause}")
