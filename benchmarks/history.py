"""Measures whether a review costs more as finished work piles up behind it."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import plantwin
from benchmarks.figures import Figure
from benchmarks.timing import seconds_of
from tests.support.plants import job, op, plant
from tests.support.served import as_lines
from tests.support.story import event


def measure() -> Iterator[Figure]:
    _replay_seconds(10)  # This loads the kernels.
    short = median(_replay_seconds(100) for _ in range(3))
    long = _replay_seconds(1_000)
    yield Figure("Replay of a steady shop, 5,000 against 500 events", long / short, "times", at_most=12)


def _replay_seconds(orders: int) -> float:
    """Times the replay of a steady shop.

    Every ten minutes an order comes, takes its material and is done, and the machine stops briefly.
    """
    events = [event(0, "plant.configured", **plant(materials=[{"id": "steel", "stock": orders}]))]
    for number in range(orders):
        at = 600 * number
        name = f"A{number}"
        events += [
            event(at, "order.created", **job(op(name, "M1", 500, consumes={"steel": 1}))),
            event(at + 5, "operation.started", operation=name, resource="M1"),
            event(at + 505, "operation.completed", operation=name),
            event(at + 510, "resource.down", resource="M1"),
            event(at + 520, "resource.up", resource="M1"),
        ]
    with TemporaryDirectory() as folder:
        path = Path(folder, "events.jsonl")
        path.write_text(as_lines(events))
        return seconds_of(lambda: plantwin.replay(path, auto_approve=True))
