"""Makes, checks and restores backups.

A backup is a journal's DuckDB file with a seal at its end, which holds the SHA-256 of everything before it.
DuckDB never reads beyond its last block, so it opens a backup like any other file.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from hashlib import file_digest, sha256
from pathlib import Path
from typing import BinaryIO

from connectors.journal.archive.atomic_files import check_empty, new_file
from connectors.journal.archive.sources import JournalSource, open_stored
from connectors.journal.database import FILE_NAME, Journal, JournalError, LineBatch
from core.errors import InputError

_SEAL_PREFIX = b"\nplantwin backup 1 sha256 "
_SEAL_BYTES = len(_SEAL_PREFIX) + 2 * sha256().digest_size
_BATCH_BYTES = 8 * 2**20


class Damaged(InputError):
    """The file is not as `back_up` wrote it."""


def back_up(source: JournalSource, out: Path) -> None:
    """Writes a backup to `out`, where it appears only once it is complete and sealed."""
    with new_file(out, "--out") as draft:
        # 1. Copy the lines.
        copy_of(source, draft.parent).rename(draft)
        # 2. Open the copy again, and check that it has them all.
        with open_stored(draft) as copy:
            if copy.ends != source.ends:
                raise JournalError("the copy lacks lines")
        # 3. Seal it. Computing the digest leaves the file at its end.
        with draft.open("r+b") as file:
            file.write(_SEAL_PREFIX + file_digest(file, "sha256").hexdigest().encode())
        draft.chmod(0o600)


def check(backup: Path) -> dict[str, int]:
    """Verifies a backup, and returns each site's number of lines. Raises `Damaged`."""
    for _ in _verified_chunks(backup):
        pass
    with open_stored(backup) as source:
        return source.ends


def restore(backup: Path, folder: Path) -> dict[str, int]:
    """Makes a data folder from a backup, and returns each site's number of lines."""
    check_empty(folder, "--data", ignored_names=["tokens"])
    ends = check(backup)
    with new_file(folder / FILE_NAME, "--data", folder_mode=0o700) as draft, draft.open("wb") as file:
        file.writelines(_verified_chunks(backup))
    return ends


def copy_of(source: JournalSource, folder: Path) -> Path:
    """Writes the source's lines to a new journal in `folder`, and returns its file.

    Snapshots and a worker's offsets are left out, since they follow from the lines.
    """
    with closing(Journal(folder)) as journal:
        for site, end in source.ends.items():
            for batch in _batches(site, source.lines(site, end)):
                journal.append([batch])
                if batch.after:
                    journal.checkpoint()
        journal.checkpoint()
    return journal.path


def _batches(site: str, lines: Iterable[str]) -> Iterator[LineBatch]:
    batch: list[str] = []
    after = 0
    size = 0
    for line in lines:
        batch.append(line)
        size += len(line)
        if size >= _BATCH_BYTES:
            yield LineBatch(site, after, batch)
            after += len(batch)
            batch = []
            size = 0
    if batch:
        yield LineBatch(site, after, batch)


def _verified_chunks(backup: Path) -> Iterator[bytes]:
    """Yields everything before the seal. A wrong checksum raises `Damaged` only after the last chunk."""
    digest = sha256()
    try:
        with backup.open("rb") as file:
            bytes_left, sealed_digest = _read_seal(file, backup)
            while chunk := file.read(min(bytes_left, _BATCH_BYTES)):
                digest.update(chunk)
                bytes_left -= len(chunk)
                yield chunk
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{backup}: {reason}; expected a file from `plantwin journal backup`") from None
    if digest.hexdigest().encode() != sealed_digest:
        raise Damaged(f"{backup}: is damaged, or was changed: it does not match its checksum; take another")


def _read_seal(file: BinaryIO, path: Path) -> tuple[int, bytes]:
    """Returns where the seal starts and the digest that it holds, and rewinds the file."""
    file_size = file.seek(0, os.SEEK_END)
    start = file.seek(max(0, file_size - _SEAL_BYTES))
    seal = file.read()
    if not seal.startswith(_SEAL_PREFIX):
        raise Damaged(f"{path}: is cut off, or not from `plantwin journal backup`: it ends with no checksum")
    file.seek(0)
    return start, seal.removeprefix(_SEAL_PREFIX)
