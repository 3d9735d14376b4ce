"""`plantwin demo`: plays a simulated day, with the user as the planner in a terminal or in the console."""

import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from core.errors import InputError
from plantwin.cli.output import JsonOption, print_json, print_line, print_note

if TYPE_CHECKING:
    from plantwin.demo.day import Demo
    from twin_state.messages.documents import WholeProposal

#: Prints a text in a style. With --json it prints on standard error, to keep standard output for the JSON.
Printer = Callable[[str, str | None], None]

#: How many causes, and how many blocked operations, are listed for a proposal.
_MAX_LISTED = 4
_QUESTION = "Release it? [Y]es, [n]o, [a]ll from now on, [q]uit: "


def demo(
    headless: Annotated[
        bool, typer.Option("--headless", help="Approve each proposal without asking.")
    ] = False,
    seed: Annotated[int, typer.Option(metavar="N", help="Chooses the factory and its day.")] = 1,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the journal in this new folder.")
    ] = None,
    console: Annotated[
        bool, typer.Option("--console", help="Be the planner in the browser, until Ctrl-C.")
    ] = False,
    port: Annotated[int, typer.Option(metavar="P", min=0, max=65_535, help="By default any free one.")] = 0,
    kafka: Annotated[bool, typer.Option("--kafka", help="Run it on a worker and a local broker.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Run a simulated factory through the real service for a day. At a terminal, you are the planner."""
    from plantwin.demo.day import running_demo

    if data and data.exists() and (not data.is_dir() or any(data.iterdir())):
        raise InputError(f"--data: {data} is in use; the demo needs a new or empty folder")
    if console and headless:
        raise InputError("--console and --headless do not go together")
    show: Printer = print_note if as_json else print_line
    is_interactive = not headless and not console and not as_json and sys.stdin.isatty()
    with (
        TemporaryDirectory(prefix="plantwin-demo-") as scratch,
        running_demo(data or Path(scratch), seed, kafka, port) as session,
    ):
        _introduce(session, is_interactive, show)
        if console:
            _host_console(session, data or Path(scratch), show)
        else:
            _play_in_terminal(session, is_interactive, show)
        summary = session.summary()
    if as_json:
        print_json(summary)
        return
    print_line(
        f"\n{summary['events']['accepted']} events, {summary['proposals']} proposals, {summary['releases']} "
        f"releases; {summary['completed']} of {summary['operations']} operations completed.",
        style="bold",
    )
    if data:
        print_line(f"Compute the day's proposals again with: plantwin replay {data} --verify")


def _introduce(session: "Demo", is_interactive: bool, show: Printer) -> None:
    plant = session.day.plant
    operation_count = sum(len(job["operations"]) for job in plant["jobs"])
    show(
        f"A simulated machine shop, from 06:00 to 22:00: {len(plant['resources'])} resources, "
        f"{len(plant['jobs'])} orders, {operation_count} operations.",
        "bold",
    )
    if is_interactive:
        header = f"Authorization: {session.client.headers['Authorization']}"
        show(f"Look inside: curl -H '{header}' {session.client.base_url}/api/v1/sites/default/state", "dim")
        show("With --console, you are the planner in the browser.", "dim")


def _host_console(session: "Demo", data: Path, show: Printer) -> None:
    """Skips to the first breakdown, prints a link to the console, and runs the day until Ctrl-C."""
    from plantwin.service.roles import Role
    from plantwin.service.tokens import Tokens

    session.fast_forward()
    stop = threading.Event()
    for signal_number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signal_number, lambda *_: stop.set())
    show("The day has not gone to plan, and a proposal waits for you. This link signs you in:", None)
    url = str(session.client.base_url).rstrip("/")
    token = Tokens(data).create("you", Role.ADMIN)
    show(f"\n  {url}/#token={token}\n", "bold cyan")
    show("A minute passes each second, except while a proposal waits. Ctrl-C ends the demo.", "dim")
    session.run_live(stop)


def _play_in_terminal(session: "Demo", is_interactive: bool, show: Printer) -> None:
    for proposal in session.proposals():
        _print_proposal(proposal, show)
        choice = _ask_for_decision() if is_interactive else "y"
        if choice == "q":
            return
        if choice == "a":
            is_interactive = False
        if choice == "n":
            session.reject(proposal)
            show("  Rejected", "yellow")
        else:
            answer = session.approve(proposal)
            if "version" in answer:
                show(f"  Released as plan {answer['version']}", "green")
            else:
                show(f"  Not released: {answer['detail']}", "yellow")
        session.dispatch()


def _ask_for_decision() -> str:
    """Asks until the answer is valid. Returns its first letter: y, n, a or q."""
    while True:
        try:
            choice = input(f"  {_QUESTION}").strip().lower()[:1] or "y"
        except EOFError:
            return "q"
        if choice in "ynaq":
            return choice


def _print_effect(proposal: "WholeProposal", show: Printer) -> None:
    """Prints the plan's measures beside those of doing nothing, and the orders that each blocks."""
    for label, measure in (
        ("Effect   weighted lateness", "weighted_tardiness"),
        ("         makespan", "makespan"),
    ):
        proposed = proposal["plan"]["measures"][measure] / 3_600
        projected = proposal["projection"]["measures"][measure] / 3_600
        show(f"  {label} {proposed:.1f} h, against {projected:.1f} h without replanning", None)
    blocked = proposal["comparison"]["proposal"]["blocked_orders"]
    otherwise = proposal["comparison"]["projection"]["blocked_orders"]
    if blocked or otherwise:
        show(f"           blocked orders {blocked}, against {otherwise} without replanning", None)


def _print_proposal(proposal: "WholeProposal", show: Printer) -> None:
    plan = proposal["plan"]
    time_of_day = proposal["created_at"][11:16]
    show(f"\n{time_of_day}  Proposal {proposal['id']}", "bold cyan")

    for index, cause in enumerate(proposal["causes"][:_MAX_LISTED]):
        label = "Cause" if index == 0 else ""
        show(f"  {label:<9}{cause['message']}", None)

    _print_effect(proposal, show)

    counts = {**proposal["decisions"], "frozen but given up": len(plan["broken_commitments"])}
    changes = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    show("  Changes  " + (changes or "none"), None)

    waiting = [blocked for blocked in plan["blocked"] if blocked["waiting"]]
    for blocked in waiting[:_MAX_LISTED]:
        show(f"  Blocked  {blocked['operation']}: {blocked['reason']}", "yellow")
