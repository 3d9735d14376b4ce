"""Times the folding of a journal against pydantic's validation of the same events."""

import gc
import json
from collections.abc import Iterator
from functools import partial
from itertools import islice

from benchmarks.figures import Figure
from benchmarks.ingest import pool_plant, progress_reports
from benchmarks.timing import median_seconds
from connectors.importers.messages import Message
from core.plant import OrderSpec
from plantwin.cli import GC_THRESHOLDS
from replay.engine.period import Period
from replay.engine.run import fold_until
from replay.engine.sources import JournalLines
from tests.support.served import live_event
from tests.support.shop_stream import shop_stream
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.messages.intake import CLOUD_EVENT, read_event

_EVENTS = 100_000
_BATCH_SIZE = 100


def measure() -> Iterator[Figure]:
    """Measures with the garbage collector set as the `plantwin` command sets it."""
    thresholds_before = gc.get_threshold()
    gc.set_threshold(*GC_THRESHOLDS)
    try:
        yield from _rates_of_both_journals()
    finally:
        gc.set_threshold(*thresholds_before)


def _rates_of_both_journals() -> Iterator[Figure]:
    plant = json.dumps(live_event("plant.configured", **pool_plant()))
    yield from _rates("progress reports", [plant, *map(bytes.decode, progress_reports(_EVENTS))])
    shop_events = [json.dumps(live_event(type, **data)) for type, data in islice(shop_stream(), _EVENTS)]
    yield from _rates("a steady shop's events", shop_events)


def _rates(name: str, events: list[str]) -> Iterator[Figure]:
    journal = _journal_of(events)
    fold = partial(fold_until, journal, Period(is_moment=True))
    runs = [
        partial(_validate_envelopes, events),
        partial(_validate_with_orders, events),
        fold,
        lambda: fold().update_shop(),
    ]
    envelopes, validation, folding, whole = median_seconds(runs, rounds=5)
    yield Figure(f"Folding a journal of {name}", len(events) / folding, "events/s")
    yield Figure("  share of pydantic's validation alone", validation / folding, "", at_least=0.2)
    yield Figure("  the same, if that leaves the work of orders unread", envelopes / folding, "")
    yield Figure("  the first, with every order then worked out", validation / whole, "")


def _journal_of(events: list[str]) -> JournalLines:
    """Returns the journal as a service writes it, with a tick of the clock for each batch."""
    site = Site(Twin("default"))
    for first in range(0, len(events), _BATCH_SIZE):
        arrivals = [read_event(text) for text in events[first : first + _BATCH_SIZE]]
        site.tick(max(arrival.event.time for arrival in arrivals))
        assert {outcome for outcome, _ in map(site.receive, arrivals)} == {"accepted"}
    return JournalLines(
        "default", [Message(number, text) for number, text in enumerate(site.take_lines(), 1)]
    )


def _validate_envelopes(events: list[str]) -> None:
    validate = CLOUD_EVENT.validator.validate_json
    for text in events:
        validate(text)


def _validate_with_orders(events: list[str]) -> None:
    """Also validates each order against its model, since the events' schema takes any object as an order."""
    validate = CLOUD_EVENT.validator.validate_json
    for text in events:
        event = validate(text)
        if event["type"] == "order.created":
            OrderSpec.model_validate(event["data"])
