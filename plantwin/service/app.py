"""The HTTP application: its routes, its health, and how errors are answered."""

from functools import partial
from importlib.metadata import version

from fastapi import APIRouter, FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.requests import ClientDisconnect

from connectors.journal import JournalError
from plantwin.service import event_routes, site_routes
from plantwin.service.access import Budget, Json, TheRunner
from plantwin.service.tokens import Tokens
from streams.embedded import Failed, Runner, Unavailable
from twin_state.refusals import Conflict, NotFound

_STATUSES = {
    NotFound: 404,
    Conflict: 409,
    Failed: 500,
    Unavailable: 503,
    JournalError: 503,
    ClientDisconnect: 400,
}

_health = APIRouter()


def create_app(runner: Runner, tokens: Tokens) -> FastAPI:
    # FastAPI's pages of documentation load their scripts from the internet, which a plant may not reach.
    app = FastAPI(title="plantwin", version=version("plantwin"), docs_url=None, redoc_url=None)
    app.state.runner, app.state.tokens, app.state.budget = runner, tokens, Budget()
    for router in (event_routes.router, site_routes.router, _health):
        app.include_router(router)
    for kind, status in _STATUSES.items():
        app.add_exception_handler(kind, partial(_answer, status))
    app.add_exception_handler(RequestValidationError, _bad_parameter)
    return app


@_health.get("/healthz")
async def health(runner: TheRunner) -> Json:
    """200 while the process can do its work at all."""
    if not runner.is_alive:
        raise HTTPException(503, "the journal's writer has stopped")
    return Json({"status": "ok"})


@_health.get("/readyz")
async def readiness(runner: TheRunner) -> Json:
    """200 once it can plan, and while the journal can be written."""
    if runner.trouble or not runner.is_alive:
        raise HTTPException(503, "the journal cannot be written")
    if not runner.ready.is_set():
        raise HTTPException(503, "the scheduler is being compiled or loaded; events are taken meanwhile")
    return Json({"status": "ready"})


@_health.get("/metrics", response_class=Response)
async def metrics(runner: TheRunner) -> Response:
    """Prometheus metrics."""
    return Response(runner.metrics.exposition(), media_type=CONTENT_TYPE_PLAIN_0_0_4)


async def _answer(status: int, _: Request, error: Exception) -> Json:
    return Json({"detail": str(error)}, status, {"Retry-After": "1"} if status == 503 else None)


async def _bad_parameter(_: Request, error: Exception) -> Json:
    assert isinstance(error, RequestValidationError)
    faults = (f"{fault['loc'][-1]}: {fault['msg'].removeprefix('Input ')}" for fault in error.errors())
    return Json({"detail": "; ".join(faults)}, 422)
