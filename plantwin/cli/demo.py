"""`plantwin demo`."""

import signal
import sys
import threading
from collections import Counter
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

Printer = Callable[[str, str | None], None]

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
    tell: Printer = print_note if as_json else print_line
    asks = not headless and not console and not as_json and sys.stdin.isatty()
    with (
        TemporaryDirectory(prefix="plantwin-demo-") as scratch,
        running_demo(data or Path(scratch), seed, kafka, port) as run,
    ):
        _introduce(run, asks, tell)
        if console:
            _host_console(run, data or Path(scratch), tell)
        else:
            _play_in_terminal(run, asks, tell)
        summary = run.summary()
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


def _introduce(run: "Demo", asks: bool, tell: Printer) -> None:
    plant = run.day.plant
    operations = len([it for job in plant["jobs"] for it in job["operations"]])
    tell(
        f"A simulated machine shop, from 06:00 to 22:00: {len(plant['resources'])} resources, "
        f"{len(plant['jobs'])} orders, {operations} operations.",
        "bold",
    )
    if asks:
        header = f"Authorization: {run.client.headers['Authorization']}"
        tell(f"Look inside: curl -H '{header}' {run.client.base_url}/api/v1/sites/default/state", "dim")
        tell("With --console, you are the planner in the browser.", "dim")


def _host_console(run: "Demo", data: Path, tell: Printer) -> None:
    from plantwin.service.roles import Role
    from plantwin.service.tokens import Tokens

    run.fast_forward()
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    tell("A machine has broken down, and a proposal waits for you. This link signs you in:", None)
    tell(
        f"\n  {str(run.client.base_url).rstrip('/')}/#token={Tokens(data).create('you', Role.ADMIN)}\n",
        "bold cyan",
    )
    tell("A minute passes each second, except while a proposal waits. Ctrl-C ends the demo.", "dim")
    run.run_live(stop)


def _play_in_terminal(run: "Demo", asks: bool, tell: Printer) -> None:
    for proposal in run.proposals():
        _print_proposal(proposal, tell)
        choice = _ask_for_decision() if asks else "y"
        if choice == "q":
            return
        asks = asks and choice != "a"
        if choice == "n":
            run.reject(proposal)
            tell("  Rejected", "yellow")
        elif "version" in (answer := run.approve(proposal)):
            tell(f"  Released as plan {answer['version']}", "green")
        else:
            tell(f"  Not released: {answer['detail']}", "yellow")
        run.dispatch()


def _ask_for_decision() -> str:
    while True:
        try:
            choice = input(f"  {_QUESTION}").strip().lower()[:1] or "y"
        except EOFError:
            return "q"
        if choice in "ynaq":
            return choice


def _print_proposal(proposal: "WholeProposal", tell: Printer) -> None:
    plan, projection = proposal["plan"], proposal["projection"]
    tell(f"\n{proposal['created_at'][11:16]}  Proposal {proposal['id']}", "bold cyan")
    for place, cause in enumerate(proposal["causes"][:_MAX_LISTED]):
        tell(f"  {'' if place else 'Cause':<9}{cause['message']}", None)
    for label, name in (
        ("Effect   weighted lateness", "weighted_tardiness"),
        ("         makespan", "makespan"),
    ):
        proposed, projected = (it["measures"][name] / 3_600 for it in (plan, projection))
        tell(f"  {label} {proposed:.1f} h, against {projected:.1f} h without replanning", None)
    changes = Counter[str](change["change"] for change in proposal["changes"])
    changes["frozen but given up"] = len(plan["broken_commitments"])
    tell("  Changes  " + (", ".join(f"{n} {kind}" for kind, n in changes.items() if n) or "none"), None)
    for entry in [entry for entry in plan["blocked"] if entry["waiting"]][:_MAX_LISTED]:
        tell(f"  Blocked  {entry['operation']}: {entry['reason']}", "yellow")
