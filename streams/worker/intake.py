"""Stage one, which sorts the messages of an inbound topic into entries by site, whatever their keys say."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from connectors.importers.messages import decode_leniently, split_messages
from connectors.kafka.parts import part_in
from core.errors import InputError
from core.limits import MAX_BATCH_EVENTS, MAX_BODY_BYTES
from streams.worker.entries import MessagePart, Messages
from twin_state.messages.intake import DEFAULT_SITE, Arrival, extension_fault, read_event

#: An entry is closed as soon as its messages are longer than this.
_ENTRY_BYTES = 400_000


def entry_bodies(messages: Iterable[tuple[str, bytes]]) -> Iterator[tuple[str, Messages | MessagePart]]:
    """Turns pairs of origin and Kafka message into pairs of site and entry body.

    The parts of a large message are passed on as they are, and are joined in stage two.
    """
    arrivals_by_site: defaultdict[str, list[Arrival]] = defaultdict(list)
    for origin, value in messages:
        if site_and_part := part_in(value):
            site, part = site_and_part
            yield site, MessagePart(part, origin)
            continue
        for arrival in arrivals_in(value, origin):
            arrivals_by_site[arrival.site].append(vet_extensions(arrival))
    for site, arrivals in arrivals_by_site.items():
        start = 0
        size = 0
        for end, arrival in enumerate(arrivals, 1):
            size += len(arrival.text)
            if size > _ENTRY_BYTES or end == len(arrivals):
                yield site, Messages.of(arrivals[start:end])
                start = end
                size = 0


def vet_extensions(arrival: Arrival) -> Arrival:
    """Rejects a plant whose extensions cannot be used here.

    This is decided before the journal topic, since workers that differ in their extensions must fold alike.
    """
    if not arrival.event or arrival.event.type != "plant.configured":
        return arrival
    if fault := extension_fault(arrival.event):
        return arrival._replace(event=None, reason=fault)
    return arrival


def arrivals_in(value: bytes, origin: str) -> list[Arrival]:
    """Reads a Kafka message that holds one event, an array of events or JSON Lines.

    A message that is rejected as a whole is kept byte for byte.
    """
    raw_text = value.decode(errors="surrogateescape")
    if len(value) > MAX_BODY_BYTES:
        reason = f"is larger than {MAX_BODY_BYTES >> 20} MiB; only its beginning is kept"
        return [rejected_arrival(raw_text[:_ENTRY_BYTES], origin, reason)]

    # Most messages are one event on one line, and need no splitting.
    if raw_text[:1] + raw_text[-1:] == "{}" and "\n" not in raw_text and "\r" not in raw_text:
        arrival = read_event(raw_text)
        if arrival.event:
            return [arrival._replace(origin=origin)]

    try:
        messages = split_messages(decode_leniently(value), MAX_BATCH_EVENTS)
    except InputError as error:
        return [rejected_arrival(raw_text, origin, str(error))]
    if not 0 < len(messages) <= MAX_BATCH_EVENTS:
        return [rejected_arrival(raw_text, origin, f"should hold 1 to {MAX_BATCH_EVENTS:,} events")]
    arrivals = [read_event(message.text) for message in messages]
    is_single = len(arrivals) == 1
    if all(arrival.is_garbled for arrival in arrivals) or (is_single and not arrivals[0].event):
        return [arrivals[0]._replace(text=raw_text, origin=origin)]
    if is_single:
        return [arrivals[0]._replace(origin=origin)]
    return [arrival._replace(origin=f"{origin}/{index}") for index, arrival in enumerate(arrivals)]


def rejected_arrival(text: str, origin: str, reason: str) -> Arrival:
    """Returns the arrival of a message whose site cannot be told, which goes to the default site."""
    return Arrival(DEFAULT_SITE, text, None, reason, origin=origin)
