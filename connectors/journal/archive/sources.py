"""Where journals are read from: a stopped service's folder, a backup, or a running service."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from connectors.journal import remote
from connectors.journal.database import Journal, JournalError
from core.errors import InputError, suggest


class Source(NamedTuple):
    #: For each site, the position of its last line at one moment. Lines never change, so later ones can wait.
    ends: dict[str, int]
    #: A site's lines up to a position.
    lines: Callable[[str, int], Iterator[str]]
    #: The DuckDB file, if it is at hand.
    file: Path | None = None

    def only(self, site: str | None) -> "Source":
        if site is None:
            return self
        if site not in self.ends:
            raise InputError(f"--site: there is no site {site!r}; {suggest(site, self.ends)}")
        return self._replace(ends={site: self.ends[site]})


@contextmanager
def stored(path: Path) -> Iterator[Source]:
    """Of a data folder or a backup."""

    def lines(site: str, end: int) -> Iterator[str]:
        with _reading(path):
            yield from journal.lines(site, 0, end)

    with closing(Journal(path, read_only=True)) as journal:
        with _reading(path):
            ends = journal.ends()
        yield Source(ends, lines, journal.path)


def served(url: str, token: str) -> Source:
    ends = remote.list_sites(url, token)
    return Source(ends, lambda site, end: remote.journal_lines(url, token, site, end))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except JournalError as error:
        raise InputError(f"{path}: its journal cannot be read: {error}") from None
