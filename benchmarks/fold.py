"""Folding a journal against pydantic's validation of the same events."""

import gc
import json
from collections.abc import Iterator
from functools import partial
from itertools import islice
from statistics import median

from benchmarks.decoder import timed
from benchmarks.figures import Figure
from benchmarks.ingest import pool_plant, progress_reports
from connectors.importers.messages import Message
from core.plant import OrderSpec
from plantwin.cli import GC_THRESHOLDS
from replay.engine.period import Period
from replay.engine.run import folded
from replay.engine.sources import JournalLines
from tests.support.served import live_event
from tests.support.shop_stream import shop_stream
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.messages.intake import CLOUD_EVENT, read_event

_EVENTS, _BATCH = 100_000, 100


def measure() -> Iterator[Figure]:
    """The collector is set as the command sets it."""
    usual = gc.get_threshold()
    gc.set_threshold(*GC_THRESHOLDS)
    try:
        yield from _both()
    finally:
        gc.set_threshold(*usual)


def _both() -> Iterator[Figure]:
    plant = json.dumps(live_event("plant.configured", **pool_plant()))
    yield from _rates("progress reports", [plant, *map(bytes.decode, progress_reports(_EVENTS))])
    told = islice(shop_stream(), _EVENTS)
    yield from _rates("a steady shop's events", [json.dumps(live_event(type, **data)) for type, data in told])


def _rates(name: str, events: list[str]) -> Iterator[Figure]:
    journal = _journal(events)
    fold = partial(folded, journal, Period(is_moment=True))
    runs = (partial(_validate, events), partial(_validate_orders, events), fold, lambda: fold().update_shop())
    rounds = [[timed(run) for run in runs] for _ in range(5)]
    envelopes, validation, folding, whole = (median(it) for it in zip(*rounds, strict=True))
    yield Figure(f"Folding a journal of {name}", len(events) / folding, "events/s")
    yield Figure("  share of pydantic's validation alone", validation / folding, "", at_least=0.2)
    yield Figure("  the same, if that leaves the work of orders unread", envelopes / folding, "")
    yield Figure("  the first, with every order then worked out", validation / whole, "")


def _journal(events: list[str]) -> JournalLines:
    """As a service writes it, with a tick of the clock for each batch."""
    site = Site(Twin("default"))
    for first in range(0, len(events), _BATCH):
        arrivals = [read_event(text) for text in events[first : first + _BATCH]]
        site.tick(max(it.event.time for it in arrivals))
        assert {site.receive(it)[0] for it in arrivals} == {"accepted"}
    return JournalLines("default", [Message(*it) for it in enumerate(site.take_lines(), 1)])


def _validate(events: list[str]) -> None:
    validate = CLOUD_EVENT.validator.validate_json
    for text in events:
        validate(text)


def _validate_orders(events: list[str]) -> None:
    """The events' schema takes any object as an order; the order's own model is pydantic's too."""
    validate = CLOUD_EVENT.validator.validate_json
    for text in events:
        if (sent := validate(text))["type"] == "order.created":
            OrderSpec.model_validate(sent["data"])
