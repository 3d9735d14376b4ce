"""The HTTP application: its routes, its health, and how errors are answered."""

import asyncio
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress
from functools import cache, partial
from importlib.metadata import version

from fastapi import APIRouter, FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.requests import ClientDisconnect

from connectors.journal.database import JournalError
from core.checker import CheckFailed
from core.errors import InputError
from plantwin.service import (
    board_routes,
    console_routes,
    dispatch_routes,
    event_routes,
    openapi,
    peers,
    revision_routes,
    scenario_routes,
    site_routes,
    token_routes,
    workbook_routes,
)
from plantwin.service.access import MAX_COMMAND_BYTES, IngestLimit, JsonResponse, RunnerDep, read_body
from plantwin.service.plan_cache import PlanCache
from plantwin.service.tokens import Tokens
from streams.runner import CommandFailed, Runner, Unavailable
from twin_state.errors import Conflict, NotFound

_ERROR_STATUSES = {
    InputError: 422,
    CheckFailed: 500,
    NotFound: 404,
    Conflict: 409,
    CommandFailed: 500,
    Unavailable: 503,
    JournalError: 503,
    ClientDisconnect: 400,
}

_health = APIRouter()

ROUTERS = (
    event_routes.router,
    site_routes.router,
    board_routes.router,
    dispatch_routes.router,
    scenario_routes.router,
    revision_routes.router,
    token_routes.router,
    workbook_routes.router,
    console_routes.router,
    _health,
)


def create_app(runner: Runner, tokens: Tokens, allowed_hosts: Collection[str] = ()) -> FastAPI:
    """Builds the application. `allowed_hosts` are further host names under which the console is served."""
    # FastAPI's pages of documentation load their scripts from the internet, which a plant may not reach.
    app = FastAPI(
        title="plantwin", version=version("plantwin"), docs_url=None, redoc_url=None, lifespan=_lifespan
    )
    app.state.runner = runner
    app.state.tokens = tokens
    app.state.ingest_limit = IngestLimit()
    app.state.plan_cache = PlanCache(runner)
    app.state.host_names = console_routes.own_host_names(allowed_hosts)

    for router in ROUTERS:
        app.include_router(router)
    build_document = partial(openapi.build_document, app.title, app.version, ROUTERS)
    app.openapi = cache(build_document)  # type: ignore[method-assign]

    for error_type, status in _ERROR_STATUSES.items():
        app.add_exception_handler(error_type, partial(_error_response, status))
    app.add_exception_handler(RequestValidationError, _bad_parameter_response)
    app.add_exception_handler(peers.OwnedByPeer, _forward_to_owner)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    """Keeps an HTTP client for the other workers open. A runner without a key has no peers."""
    if app.state.runner.key is None:
        yield
        return
    async with peers.new_client() as app.state.peers:
        yield


@_health.get("/healthz")
async def health(runner: RunnerDep) -> JsonResponse:
    """200 while the process can do its work at all."""
    if runner.fault():
        raise HTTPException(503, "the process is about to end; its log says why")
    return JsonResponse({"status": "ok"})


@_health.get("/readyz")
async def readiness(runner: RunnerDep) -> JsonResponse:
    """200 while it can plan and write its journal; a worker must also be consuming, and up to date."""
    if hindrance := runner.not_ready_reason():
        raise HTTPException(503, hindrance)
    return JsonResponse({"status": "ready"})


@_health.get("/metrics", response_class=Response)
async def metrics(runner: RunnerDep) -> Response:
    """Prometheus metrics. While the twins are busy, their gauges are those of the last time."""
    with suppress(Exception):
        await asyncio.wait_for(asyncio.wrap_future(runner.update_gauges()), 2)
    return Response(runner.metrics.exposition(), media_type=CONTENT_TYPE_PLAIN_0_0_4)


async def _forward_to_owner(request: Request, error: Exception) -> Response:
    """Forwards a request to the worker that has its site, and relays the response."""
    assert isinstance(error, peers.OwnedByPeer)
    # A command is small, and must not wait behind a flood of events.
    reserved_bytes = error.body_limit if error.body_limit > MAX_COMMAND_BYTES else 0
    try:
        with request.app.state.ingest_limit.reserve(reserved_bytes):
            body = await read_body(request, error.body_limit)
            response = await peers.forward(request, error.peer, error.holder, body)
            return peers.relay(response)
    except Unavailable as unavailable:
        return await _error_response(503, request, unavailable)
    except HTTPException as refusal:
        return JsonResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)


async def _error_response(status: int, _: Request, error: Exception) -> JsonResponse:
    headers = {"Retry-After": "1"} if status == 503 else None
    return JsonResponse({"detail": str(error)}, status, headers)


async def _bad_parameter_response(_: Request, error: Exception) -> JsonResponse:
    assert isinstance(error, RequestValidationError)
    faults = (f"{fault['loc'][-1]}: {fault['msg'].removeprefix('Input ')}" for fault in error.errors())
    return JsonResponse({"detail": "; ".join(faults)}, 422)
