"""Reads journals alike from a stopped service's folder, from a backup, or from a running service."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from connectors.journal import remote
from connectors.journal.database import Journal, JournalError
from core.errors import InputError, suggest


class JournalSource(NamedTuple):
    """The journals of some sites, as they stood at one moment."""

    #: For each site, the position of its last line at that moment. Lines never change, so they can be read
    #: later.
    ends: dict[str, int]
    #: This yields a site's lines up to a position.
    lines: Callable[[str, int], Iterator[str]]
    #: The DuckDB file, if the journals are in a local one.
    file: Path | None = None

    def only(self, site: str | None) -> "JournalSource":
        """Narrows the source to one site. None keeps them all."""
        if site is None:
            return self
        if site not in self.ends:
            raise InputError(f"--site: there is no site {site!r}; {suggest(site, self.ends)}")
        return self._replace(ends={site: self.ends[site]})


@contextmanager
def open_stored(path: Path) -> Iterator[JournalSource]:
    """Opens the journals in a data folder or in a backup."""

    def lines(site: str, end: int) -> Iterator[str]:
        with _reporting_read_errors(path):
            yield from journal.lines(site, 0, end)

    with closing(Journal(path, read_only=True)) as journal:
        with _reporting_read_errors(path):
            ends = journal.ends()
        yield JournalSource(ends, lines, journal.path)


def from_service(url: str, token: str) -> JournalSource:
    """Returns the journals of a running service that the token may read."""
    ends = remote.list_sites(url, token)
    return JournalSource(ends, lambda site, end: remote.journal_lines(url, token, site, end))


@contextmanager
def _reporting_read_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except JournalError as error:
        raise InputError(f"{path}: its journal cannot be read: {error}") from None
