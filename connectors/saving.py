"""Writes events as JSON Lines, all of them or none."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from core.errors import InputError
from core.plan import Document


def save_events(events: Iterable[Document], out: Path, inputs: Iterable[Path] = ()) -> None:
    """Replaces `out` in one step, unless it is one of `inputs`."""
    try:
        if str(out) == "-" or (out.exists() and not out.is_file()):
            raise InputError(f"--out: {out} is not a file; expected a name such as events.jsonl")
        if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
            raise InputError(f"--out: {out} is an input of this import; expected another name")
        _replace(Path(os.path.realpath(out)), events)
    except OSError as error:
        raise InputError(f"--out: {out} cannot be written: {error.strerror}") from None


def _replace(target: Path, events: Iterable[Document]) -> None:
    # A file in a temporary folder gets the user's usual permissions, which a temporary file would not.
    with TemporaryDirectory(dir=target.parent, prefix=".import-") as folder:
        draft = Path(folder, target.name)
        with draft.open("w", encoding="ascii", newline="\n") as file:
            file.writelines(json.dumps(event) + "\n" for event in events)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
