"""How a site's routes reach its twin, and read their bodies."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import HTTPException, Request
from pydantic import ValidationError

from core.errors import InputError
from core.limits import MAX_NESTING
from core.validation import TOO_DEEP, StrictModel, faults_of, nests_deeper
from plantwin.service.access import MAX_COMMAND_BYTES, read_body, require_right
from plantwin.service.tokens import TokenHolder
from streams.runner import Runner
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site

T = TypeVar("T")
Body = TypeVar("Body", bound=StrictModel)

SITE = "/api/v1/sites/{site}"

#: A route's parameter of this type admits only tokens that may read. Other modules name further rights so.
Reader = Annotated[TokenHolder, require_right("read")]


def describe_body(model: type[StrictModel]) -> dict[str, Any]:
    """Returns the `openapi_extra` for a route that reads its body with `parse_body`."""
    return {"requestBody": {"content": {"application/json": {"schema": model.model_json_schema()}}}}


async def query_twin(runner: Runner, site: str, question: Callable[[Twin], T]) -> T:
    """Has the runner evaluate `question` on the site's twin, and waits for the answer."""
    return await asyncio.wrap_future(runner.query(site, question))


async def run_command(runner: Runner, site: str, command: Callable[[Site], T]) -> T:
    """Has the runner carry out a command on the site, and waits for its result."""
    return await asyncio.wrap_future(runner.command(site, command))


async def wait_for_scheduler(runner: Runner) -> None:
    """Waits until the runner can plan. At a first start, its kernels have yet to be compiled."""
    while not runner.ready.is_set():
        await asyncio.sleep(0.05)


async def parse_body(request: Request, model: type[Body], is_lenient: bool = False) -> Body:
    """Reads and validates a JSON body. An empty one counts as `{}`, and `is_lenient` ignores unknown keys.

    This is not left to FastAPI, which would take in a body of any size before it looks at the token.
    """
    body = (await read_body(request, MAX_COMMAND_BYTES)).strip()
    if body in (b"", b"null"):
        body = b"{}"
    try:
        parsed = model.model_validate_json(body, extra="ignore" if is_lenient else None)
    except ValidationError as error:
        raise HTTPException(422, str(InputError.of(faults_of(error, model)))) from None
    if nests_deeper(parsed.model_dump(), MAX_NESTING):
        raise HTTPException(422, f"the body {TOO_DEEP}")
    return parsed
