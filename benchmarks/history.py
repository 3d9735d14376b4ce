"""Whether a review costs more as finished work piles up behind it."""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import plantwin
from benchmarks.figures import Figure
from tests.support.plants import job, op, plant
from tests.support.served import as_lines
from tests.support.story import event


def measure() -> Iterator[Figure]:
    _seconds(10)
    short, long = median(_seconds(100) for _ in range(3)), _seconds(1_000)
    yield Figure("Replay of a steady shop, 5,000 against 500 events", long / short, "times", at_most=12)


def _seconds(orders: int) -> float:
    """Every ten minutes an order comes, takes its material and is done, and the machine stops briefly."""
    events = [event(0, "plant.configured", **plant(materials=[{"id": "steel", "stock": orders}]))]
    for number in range(orders):
        at, name = 600 * number, f"A{number}"
        events += [
            event(at, "order.created", **job(op(name, "M1", 500, consumes={"steel": 1}))),
            event(at + 5, "operation.started", operation=name, resource="M1"),
            event(at + 505, "operation.completed", operation=name),
            event(at + 510, "resource.down", resource="M1"),
            event(at + 520, "resource.up", resource="M1"),
        ]
    with TemporaryDirectory() as folder:
        (path := Path(folder, "events.jsonl")).write_text(as_lines(events))
        began = time.perf_counter()
        plantwin.replay(path, auto_approve=True)
        return time.perf_counter() - began
