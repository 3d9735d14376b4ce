"""The OpenAPI document, which is built only when it is first asked for.

FastAPI builds the schema of an answer as soon as a route names its type, which would slow every start of the
service. So routes only note their types with `returns`, and `build_document` hands those to FastAPI.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from fastapi import APIRouter, FastAPI
from fastapi.routing import APIRoute

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])

#: For each route's function, FastAPI's `responses` argument.
_responses: dict[Callable[..., Any], dict[int | str, dict[str, Any]]] = {}


def returns(answer_type: Any, *statuses: int) -> Callable[[Endpoint], Endpoint]:
    """Returns a decorator that notes the type of a route's answer, by default under the status 200.

    This only describes it. Routes return `JsonResponse`, which FastAPI does not validate or serialise again.
    """

    def note_type(endpoint: Endpoint) -> Endpoint:
        _responses[endpoint] = {status: {"model": answer_type} for status in statuses or (200,)}
        return endpoint

    return note_type


def build_document(title: str, version: str, routers: Iterable[APIRouter]) -> dict[str, Any]:
    """Describes the routes by adding each, with its answer type, to an application that is never served."""
    described = FastAPI(title=title, version=version)
    for router in routers:
        for route in router.routes:
            assert isinstance(route, APIRoute)
            described.include_router(APIRouter(routes=[route]), responses=_responses.get(route.endpoint))
    return described.openapi()
