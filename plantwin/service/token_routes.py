"""The routes that list and revoke tokens. An admin of one site sees only the tokens for that site."""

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
    return JsonResponse([holder._asdict() for holder in _holders_visible_to(admin, request.app.state.tokens)])


@router.delete("/{id}")
async def revoke_token(id: str, request: Request, admin: Admin) -> JsonResponse:
    """It stops working at once."""
    tokens: Tokens = request.app.state.tokens
    holder = next((holder for holder in _holders_visible_to(admin, tokens) if holder.id == id), None)
    if holder is None:
        raise NotFound(f"there is no token {id!r}")
    try:
        tokens.remove(holder)
    except OSError as error:
        raise Conflict(f"the tokens' folder cannot be changed from here: {error.strerror}") from None
    log.info("A token was revoked.", extra={"facts": {"holder": holder.name, "by": admin.name}})
    return JsonResponse({"id": id, "revoked": True})


def _holders_visible_to(admin: TokenHolder, tokens: Tokens) -> list[TokenHolder]:
    return [holder for holder in tokens.holders() if admin.site in (None, holder.site)]
