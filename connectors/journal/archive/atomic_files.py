"""Writes files and folders that appear whole or not at all, and that never replace anything.

Each function takes the command-line `option` that named the target, for its error messages.
"""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from core.errors import InputError, shorten

_SCRATCH_PREFIX = ".plantwin-draft-"


@contextmanager
def new_file(target: Path, option: str, folder_mode: int = 0o777) -> Iterator[Path]:
    """Yields a path in a scratch folder. What is written there becomes `target` if all goes well."""
    with _reporting_write_errors(target, option):
        if os.path.lexists(target):
            raise InputError(f"{option}: {target} exists; give the name of a new file")
        with _scratch_folder(target.parent, folder_mode) as scratch:
            # 1. The caller writes a draft, on the same file system as the target.
            draft = scratch / target.name
            yield draft
            # 2. Make its contents durable, and give it the target's name.
            _publish(draft, target)
        # 3. Make that name durable.
        _sync(target.parent)


@contextmanager
def new_folder(target: Path, option: str) -> Iterator[Path]:
    """Yields a scratch folder. The files that are written there appear in `target` if all goes well."""
    with _reporting_write_errors(target, option):
        check_empty(target, option)
        # A folder that exists stays, since it may be a mount point or someone's working folder.
        parent = target if target.exists() else target.parent
        with _scratch_folder(parent) as scratch:
            # 1. The caller fills a draft, on the same file system as the target.
            draft = scratch / "draft"
            draft.mkdir()
            yield draft
            # 2. Make its files durable, and move them into place.
            if parent == target:
                _publish_all(draft, target)
            else:
                for file in draft.iterdir():
                    _sync(file)
                draft.rename(target)
        # 3. Make the new names durable.
        _sync(parent)


def check_empty(folder: Path, option: str, ignored_names: Collection[str] = ()) -> None:
    """Raises `InputError` if the folder exists and holds anything but scratch folders and `ignored_names`."""
    if not os.path.lexists(folder):
        return
    with _reporting_write_errors(folder, option):
        names = {path.name for path in folder.iterdir() if not path.name.startswith(_SCRATCH_PREFIX)}
    if unexpected_names := sorted(names - {"lost+found", *ignored_names}):
        listing = shorten(", ".join(unexpected_names))
        raise InputError(f"{option}: {folder} holds {listing}; give a new or empty folder")


@contextmanager
def _reporting_write_errors(target: Path, option: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{option}: {target} cannot be written: {error.strerror or error}") from None


@contextmanager
def _scratch_folder(parent: Path, mode: int = 0o777) -> Iterator[Path]:
    parent.mkdir(mode, parents=True, exist_ok=True)
    with TemporaryDirectory(dir=parent, prefix=_SCRATCH_PREFIX) as scratch:
        yield Path(scratch).absolute()


def _publish_all(draft: Path, folder: Path) -> None:
    """Publishes every file of a draft in an existing folder. If one fails, it removes the others again."""
    published = []
    try:
        for file in list(draft.iterdir()):
            _publish(file, folder / file.name)
            published.append(folder / file.name)
    except BaseException:
        for file in published:
            file.unlink()
        raise


def _publish(draft: Path, target: Path) -> None:
    """Syncs a file and gives it the target's name.

    A hard link, unlike a rename, fails if the name has been taken meanwhile. A rename is used only on file
    systems that have no links.
    """
    _sync(draft)
    try:
        os.link(draft, target)
    except OSError:
        if os.path.lexists(target):
            raise
        draft.rename(target)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
