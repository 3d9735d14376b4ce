"""How a site's routes reach its twin, and read their bodies."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import HTTPException, Request
from pydantic import ValidationError

from core.errors import InputError
from core.limits import MAX_NESTING
from core.validation import TOO_DEEP, Strict, faults_of, nests_deeper
from plantwin.service.access import MAX_COMMAND_BYTES, read_body, require_right
from plantwin.service.tokens import TokenHolder
from streams.runner import Runner
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site

T = TypeVar("T")
Body = TypeVar("Body", bound=Strict)

SITE = "/api/v1/sites/{site}"

Reader = Annotated[TokenHolder, require_right("read")]


def describe_body(model: type[Strict]) -> dict[str, Any]:
    """What OpenAPI is to say of a body that `body_of` reads."""
    return {"requestBody": {"content": {"application/json": {"schema": model.model_json_schema()}}}}


def answering(answer: Any, *statuses: int) -> dict[int | str, dict[str, Any]]:
    """Returns what OpenAPI is to say of a route's answer, by default under the status 200.

    This only describes it. Routes return `Json`, which FastAPI neither validates nor serialises again.
    """
    return {status: {"model": answer} for status in statuses or (200,)}


async def query_twin(runner: Runner, site: str, question: Callable[[Twin], T]) -> T:
    return await asyncio.wrap_future(runner.query(site, question))


async def run_command(runner: Runner, site: str, action: Callable[[Site], T]) -> T:
    return await asyncio.wrap_future(runner.command(site, action))


async def wait_for_scheduler(runner: Runner) -> None:
    while not runner.ready.is_set():
        await asyncio.sleep(0.05)


async def parse_body(request: Request, model: type[Body], is_lenient: bool = False) -> Body:
    """Read here, not by FastAPI, which would take in a body of any size before it looks at the token."""
    body = (await read_body(request, MAX_COMMAND_BYTES)).strip()
    try:
        read = model.model_validate_json(
            b"{}" if body in (b"", b"null") else body, extra="ignore" if is_lenient else None
        )
    except ValidationError as error:
        raise HTTPException(422, str(InputError.of(faults_of(error, model)))) from None
    if nests_deeper(read.model_dump(), MAX_NESTING):
        raise HTTPException(422, f"the body {TOO_DEEP}")
    return read
