"""Files and folders that appear whole or not at all, and never in the place of something else."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from core.errors import InputError, shorten

_PREFIX = ".plantwin-draft-"


@contextmanager
def new_file(target: Path, option: str, folder_mode: int = 0o777) -> Iterator[Path]:
    """Gives a path in a scratch folder. What is written there becomes `target` if all goes well."""
    with _writing(target, option):
        if os.path.lexists(target):
            raise InputError(f"{option}: {target} exists; give the name of a new file")
        with _scratch(target.parent, folder_mode) as scratch:
            yield (draft := scratch / target.name)
            _put(draft, target)
        _sync(target.parent)


@contextmanager
def new_folder(target: Path, option: str) -> Iterator[Path]:
    with _writing(target, option):
        check_empty(target, option)
        # A folder that exists stays, since it may be a mount point or someone's working folder.
        home = target if target.exists() else target.parent
        with _scratch(home) as scratch:
            (draft := scratch / "draft").mkdir()
            yield draft
            if home == target:
                _put_all(draft, target)
            else:
                for file in draft.iterdir():
                    _sync(file)
                draft.rename(target)
        _sync(home)


def check_empty(folder: Path, option: str, but_for: Collection[str] = ()) -> None:
    if not os.path.lexists(folder):
        return
    with _writing(folder, option):
        names = {it.name for it in folder.iterdir() if not it.name.startswith(_PREFIX)}
    if found := sorted(names - {"lost+found", *but_for}):
        raise InputError(f"{option}: {folder} holds {shorten(', '.join(found))}; give a new or empty folder")


@contextmanager
def _writing(target: Path, option: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{option}: {target} cannot be written: {error.strerror or error}") from None


@contextmanager
def _scratch(home: Path, mode: int = 0o777) -> Iterator[Path]:
    home.mkdir(mode, parents=True, exist_ok=True)
    with TemporaryDirectory(dir=home, prefix=_PREFIX) as scratch:
        yield Path(scratch).absolute()


def _put_all(draft: Path, folder: Path) -> None:
    done = []
    try:
        for file in list(draft.iterdir()):
            _put(file, folder / file.name)
            done.append(folder / file.name)
    except BaseException:
        for file in done:
            file.unlink()
        raise


def _put(draft: Path, target: Path) -> None:
    """A link, unlike a rename, fails if the name has been taken meanwhile. Some file systems have none."""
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
