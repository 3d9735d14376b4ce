"""Listing and revoking tokens. An admin of one site sees only the tokens for that site."""

import logging
from typing import Annotated

from fastapi import APIRouter, Request

from plantwin.service.access import Json, may
from plantwin.service.tokens import Holder, Tokens
from twin_state.errors import Conflict, NotFound

log = logging.getLogger("plantwin")

router = APIRouter(prefix="/api/v1/tokens")

Admin = Annotated[Holder, may("manage tokens")]


@router.get("")
async def list_tokens(request: Request, admin: Admin) -> Json:
    """Their holders. The tokens themselves are not stored."""
    return Json([it._asdict() for it in _seen_by(admin, request.app.state.tokens)])


@router.delete("/{id}")
async def revoke_token(id: str, request: Request, admin: Admin) -> Json:
    """It stops working at once."""
    tokens: Tokens = request.app.state.tokens
    if not (holders := [it for it in _seen_by(admin, tokens) if it.id == id]):
        raise NotFound(f"there is no token {id!r}")
    try:
        tokens.remove(holders[0])
    except OSError as error:
        raise Conflict(f"the tokens' folder cannot be changed from here: {error.strerror}") from None
    log.info("A token was revoked.", extra={"facts": {"holder": holders[0].name, "by": admin.name}})
    return Json({"id": id, "revoked": True})


def _seen_by(admin: Holder, tokens: Tokens) -> list[Holder]:
    return [it for it in tokens.holders() if admin.site in (None, it.site)]
