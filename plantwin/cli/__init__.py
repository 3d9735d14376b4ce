"""The `plantwin` command. Each subcommand imports what it needs when it runs, so that `--help` is quick."""

import gc
import io
import logging
import os
import sys
from typing import Annotated

import typer

from core.errors import InputError
from plantwin.cli import (
    broker,
    dead_letters,
    demo,
    forecast,
    import_log,
    init,
    journal,
    mcp,
    plan,
    replay,
    schema,
    send,
    serve,
    token,
)
from plantwin.cli.output import BAD_INPUT, NEGATIVE_ANSWER, print_note

#: A twin holds millions of small objects and makes few cycles; Python's default scans them too often.
GC_THRESHOLDS = (200_000, 20, 100)

app = typer.Typer(
    help="A digital planning twin for factories: observe, replan, approve, replay.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(demo.demo)
app.command()(init.init)
app.command()(serve.serve)
app.command()(serve.worker)
app.command()(broker.broker)
app.add_typer(token.app, name="token")
app.command()(mcp.mcp)
app.command()(send.send)
app.command("dead-letters")(dead_letters.dead_letters)
app.command()(plan.solve)
app.command()(plan.check)
app.command()(forecast.forecast)
app.command()(schema.schema)
app.command("import")(import_log.import_log)
app.command()(replay.replay)
app.add_typer(journal.app, name="journal")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"plantwin {version('plantwin')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    logging.basicConfig(format="%(message)s", level=logging.WARNING)


def main() -> None:
    """Runs the command line, and turns bad input and failed I/O into a message and an exit status."""
    gc.set_threshold(*GC_THRESHOLDS)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="plantwin")
    except InputError as error:
        for line in str(error).split("\n"):
            print_note(f"error: {line}", style="red")
        sys.exit(BAD_INPUT)
    except BrokenPipeError:
        # The reader has gone. Python flushes standard output at exit, which would fail once more.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(NEGATIVE_ANSWER)
    except OSError as error:
        print_note(f"error: {error}", style="red")
        sys.exit(NEGATIVE_ANSWER)
