"""Listing and revoking tokens. An admin of one site sees only the tokens for that site."""

import logging
from typing import Annotated

from fastapi import APIRouter, Request

from plantwin.service.access import JsonResponse, require_right
from plantwin.service.tokens import TokenHolder, Tokens
from twin_state.errors import Conflict, NotFound

log = logging.getLogger("plantwin")

router = APIRouter(prefix="/api/v1/tokens")

Admin = Annotated[TokenHolder, require_right("manage tokens")]


@router.get("")
async def list_tokens(request: Request, admin: Admin) -> JsonResponse:
    """Their holders. The tokens themselves are not stored."""
    return JsonResponse([it._asdict() for it in _holders_visible_to(admin, request.app.state.tokens)])


@router.delete("/{id}")
async def revoke_token(id: str, request: Request, admin: Admin) -> JsonResponse:
    """It stops working at once."""
    tokens: Tokens = request.app.state.tokens
    if not (holders := [it for it in _holders_visible_to(admin, tokens) if it.id == id]):
        raise NotFound(f"there is no token {id!r}")
    try:
        tokens.remove(holders[0])
    except OSError as error:
        raise Conflict(f"the tokens' folder cannot be changed from here: {error.strerror}") from None
    log.info("A token was revoked.", extra={"facts": {"holder": holders[0].name, "by": admin.name}})
    return JsonResponse({"id": id, "revoked": True})


def _holders_visible_to(admin: TokenHolder, tokens: Tokens) -> list[TokenHolder]:
    return [it for it in tokens.holders() if admin.site in (None, it.site)]
