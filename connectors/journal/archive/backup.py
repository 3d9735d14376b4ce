"""A backup is a journal's DuckDB file with a seal at its end: the SHA-256 of all before it.

DuckDB never reads beyond its last block, so it opens a backup like any other file.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from hashlib import file_digest, sha256
from pathlib import Path
from typing import BinaryIO

from connectors.journal.archive.atomic_files import check_empty, new_file
from connectors.journal.archive.sources import Source, stored
from connectors.journal.database import FILE_NAME, Journal, JournalError, Lines
from core.errors import InputError

_MARK = b"\nplantwin backup 1 sha256 "
_SEAL_BYTES = len(_MARK) + 2 * sha256().digest_size
_BATCH_BYTES = 8 * 2**20


class Damaged(InputError):
    """The file is not as `back_up` wrote it."""


def back_up(source: Source, out: Path) -> None:
    with new_file(out, "--out") as draft:
        copy_of(source, draft.parent).rename(draft)
        with stored(draft) as copy:
            if copy.ends != source.ends:
                raise JournalError("the copy lacks lines")
        with draft.open("r+b") as file:
            file.write(_MARK + file_digest(file, "sha256").hexdigest().encode())
        draft.chmod(0o600)


def check(backup: Path) -> dict[str, int]:
    """Each site's number of lines. Raises `Damaged`."""
    for _ in _contents(backup):
        pass
    with stored(backup) as source:
        return source.ends


def restore(backup: Path, folder: Path) -> dict[str, int]:
    check_empty(folder, "--data", but_for=["tokens"])
    ends = check(backup)
    with new_file(folder / FILE_NAME, "--data", folder_mode=0o700) as draft, draft.open("wb") as file:
        file.writelines(_contents(backup))
    return ends


def copy_of(source: Source, folder: Path) -> Path:
    """A new journal with the same lines. Snapshots and a worker's bookmarks follow from those."""
    with closing(Journal(folder)) as journal:
        for site, end in source.ends.items():
            for batch in _batches(site, source.lines(site, end)):
                journal.append([batch])
                if batch.after:
                    journal.checkpoint()
        journal.checkpoint()
    return journal.path


def _batches(site: str, lines: Iterable[str]) -> Iterator[Lines]:
    batch: list[str] = []
    after = size = 0
    for line in lines:
        batch.append(line)
        if (size := size + len(line)) >= _BATCH_BYTES:
            yield Lines(site, after, batch)
            after, batch, size = after + len(batch), [], 0
    if batch:
        yield Lines(site, after, batch)


def _contents(backup: Path) -> Iterator[bytes]:
    """All before the seal. Only its end tells whether that was sound."""
    digest = sha256()
    try:
        with backup.open("rb") as file:
            left, sealed = _seal_of(file, backup)
            while chunk := file.read(min(left, _BATCH_BYTES)):
                digest.update(chunk)
                left -= len(chunk)
                yield chunk
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{backup}: {reason}; expected a file from `plantwin journal backup`") from None
    if digest.hexdigest().encode() != sealed:
        raise Damaged(f"{backup}: is damaged, or was changed: it does not match its checksum; take another")


def _seal_of(file: BinaryIO, name: Path) -> tuple[int, bytes]:
    """Where it begins, and its digest."""
    start = file.seek(max(0, file.seek(0, os.SEEK_END) - _SEAL_BYTES))
    if not (seal := file.read()).startswith(_MARK):
        raise Damaged(f"{name}: is cut off, or not from `plantwin journal backup`: it ends with no checksum")
    file.seek(0)
    return start, seal.removeprefix(_MARK)
