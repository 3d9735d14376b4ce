"""Bearer tokens, kept as one small file each, named for the token's hash.

They live outside the journal's file, so that they can be made and revoked while the service runs. A token is
256 random bits, which no one can guess from a hash, so a slow password hash would add nothing.
"""

import json
import os
import secrets
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from core.errors import InputError, shorten, suggest
from core.limits import MAX_NAME
from plantwin.service.roles import Role

_ID_LENGTH = 12


class TokenHolder(NamedTuple):
    """The person or system that a token stands for. With a `site`, the token is good for that site alone."""

    id: str
    name: str
    role: Role
    site: str | None
    created_at: str


class Tokens:
    """The tokens of one data folder. Every call reads the files, so a revocation takes effect at once."""

    def __init__(self, data: Path) -> None:
        #: Workers share one folder, so that a token is good at each.
        self._folder = Path(os.environ.get("PLANTWIN_TOKENS_DIR") or data / "tokens")

    def create(self, name: str, role: Role, site: str | None = None) -> str:
        """Makes a token and returns it. Only its hash is stored."""
        if not name.strip() or len(name) > MAX_NAME or not name.isprintable():
            raise InputError(f"--name: should be 1 to {MAX_NAME} printable characters, not {shorten(name)!r}")
        token = "pt_" + secrets.token_urlsafe(32)
        created_at = datetime.now(UTC).isoformat(timespec="seconds")
        path = self._path(token)
        temporary = path.with_suffix(".new")
        try:
            for folder in (self._folder.parent, self._folder):
                folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            temporary.write_text(
                json.dumps({"name": name, "role": role, "site": site, "created_at": created_at})
            )
            temporary.rename(path)
        except OSError as error:
            raise InputError(f"{self._folder}: cannot be written: {error.strerror}") from None
        return token

    def holder_of(self, token: str) -> TokenHolder | None:
        return _read_holder(self._path(token))

    def holders(self) -> list[TokenHolder]:
        """Returns the holders of all tokens, oldest first."""
        holders = filter(None, map(_read_holder, self._folder.glob("*.json")))
        return sorted(holders, key=lambda holder: (holder.created_at, holder.name))

    def revoke(self, name_or_id: str) -> list[TokenHolder]:
        """Revokes the token with this id, or every token with this name."""
        holders = self.holders()
        revoked = [holder for holder in holders if name_or_id in (holder.id, holder.name)]
        if not revoked:
            names = (holder.name for holder in holders)
            raise InputError(f"no token is named {name_or_id!r}; {suggest(name_or_id, names)}")
        for holder in revoked:
            self.remove(holder)
        return revoked

    def remove(self, holder: TokenHolder) -> None:
        for path in self._folder.glob(f"{holder.id}*.json"):
            path.unlink()

    def _path(self, token: str) -> Path:
        return self._folder / f"{sha256(token.encode(errors='replace')).hexdigest()}.json"


def _read_holder(path: Path) -> TokenHolder | None:
    """Reads a token's file. Returns None if it is missing or damaged."""
    try:
        fields = json.loads(path.read_bytes())
        return TokenHolder(
            path.stem[:_ID_LENGTH], fields["name"], Role(fields["role"]), fields["site"], fields["created_at"]
        )
    except (OSError, ValueError, LookupError, TypeError):
        return None
