"""Stage one: from the messages of an inbound topic to entries for their sites, whatever their keys say."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from connectors.importers.messages import split, text_of
from connectors.kafka.parts import part_in
from core.errors import InputError
from core.limits import MAX_BATCH_EVENTS, MAX_BODY_BYTES
from streams.worker.entries import MessagePart, Messages
from twin_state.messages.intake import DEFAULT_SITE, Arrival, extension_fault, read_event

_ENTRY_BYTES = 400_000


def bodies_for(messages: Iterable[tuple[str, bytes]]) -> Iterator[tuple[str, Messages | MessagePart]]:
    """Each message comes with its origin, and each body with its site. Parts are joined in stage two."""
    by_site: defaultdict[str, list[Arrival]] = defaultdict(list)
    for origin, value in messages:
        if found := part_in(value):
            yield found[0], MessagePart(found[1], origin)
            continue
        for arrival in arrivals_in(value, origin):
            by_site[arrival.site].append(vetted(arrival))
    for site, arrivals in by_site.items():
        first = size = 0
        for index, arrival in enumerate(arrivals, 1):
            size += len(arrival.text)
            if size > _ENTRY_BYTES or index == len(arrivals):
                yield site, Messages.of(arrivals[first:index])
                first, size = index, 0


def vetted(arrival: Arrival) -> Arrival:
    if (
        arrival.event
        and arrival.event.type == "plant.configured"
        and (fault := extension_fault(arrival.event))
    ):
        return arrival._replace(event=None, reason=fault)
    return arrival


def arrivals_in(value: bytes, origin: str) -> list[Arrival]:
    """One event, an array or JSON Lines. A lone one that is refused is kept byte for byte."""
    raw = value.decode(errors="surrogateescape")
    if len(value) > MAX_BODY_BYTES:
        return [
            refused(
                raw[:_ENTRY_BYTES],
                origin,
                f"is larger than {MAX_BODY_BYTES >> 20} MiB; only its beginning is kept",
            )
        ]
    if (
        raw[:1] + raw[-1:] == "{}"
        and "\n" not in raw
        and "\r" not in raw
        and (arrival := read_event(raw)).event
    ):
        return [arrival._replace(origin=origin)]
    try:
        messages = split(text_of(value), MAX_BATCH_EVENTS)
    except InputError as error:
        return [refused(raw, origin, str(error))]
    if not 0 < len(messages) <= MAX_BATCH_EVENTS:
        return [refused(raw, origin, f"should hold 1 to {MAX_BATCH_EVENTS:,} events")]
    arrivals = [read_event(message.text) for message in messages]
    if all(it.is_garbled for it in arrivals) or (len(arrivals) == 1 and not arrivals[0].event):
        return [arrivals[0]._replace(text=raw, origin=origin)]
    return [
        it._replace(origin=f"{origin}/{index}" if len(arrivals) > 1 else origin)
        for index, it in enumerate(arrivals)
    ]


def refused(text: str, origin: str, reason: str) -> Arrival:
    return Arrival(DEFAULT_SITE, text, None, reason, origin=origin)
