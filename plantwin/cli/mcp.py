"""`plantwin mcp`: the planner's tools for an assistant, on standard input and output."""

import os
from typing import Annotated

import typer

from core.errors import InputError
from plantwin.cli.output import print_note


def mcp(
    url: Annotated[
        str, typer.Option("--url", metavar="URL", help="The service, such as http://127.0.0.1:8000.")
    ],
) -> None:
    """Let an assistant operate a service through MCP, with the agent's token in PLANTWIN_TOKEN."""
    from plantwin.assistant.server import AssistantServer
    from plantwin.assistant.service import TOKEN_HINT, Refusal, ServiceClient, WrongRole

    token = os.environ.get("PLANTWIN_TOKEN", "").strip()
    if not token:
        raise InputError(f"no token is set; {TOKEN_HINT}")
    service = ServiceClient(url, token)
    try:
        service.token_holder()
    except WrongRole as refusal:
        raise InputError(f"{refusal.cause}; {TOKEN_HINT}") from None
    except Refusal as refusal:
        # An MCP client may start this process before the service is up, and seldom shows why it has ended.
        print_note(f"warning: {refusal.cause}; each call will try again", style="yellow")
    AssistantServer(service).run()
