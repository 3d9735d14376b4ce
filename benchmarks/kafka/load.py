"""Puts the events of steady shops on the inbound topics, as a load."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import cycle

from connectors.kafka.topics import inbound_topic
from connectors.kafka.writer import wait_for
from core.model.plan import Document
from tests.support.cluster import Cluster
from tests.support.served import live_event
from tests.support.shop_stream import shop_stream


def events_of(sites: list[str]) -> Iterator[Document]:
    """Yields events for the sites in turn. Their plants have default settings, so replanning never stops."""
    for site, stream in cycle([(site, shop_stream()) for site in sites]):
        kind, data = next(stream)
        yield live_event(kind, **data) | {"site": site}


def publish_in_batches(cluster: Cluster, events: Iterable[Document], size: int = 50) -> None:
    """Publishes events in messages that each hold up to `size` events of one topic and site."""
    lines_by_key = defaultdict(list)
    for event in events:
        lines_by_key[inbound_topic(event["type"]), event["site"]].append(json.dumps(event))
    wait_for(
        cluster.writer.write(topic, site, "\n".join(lines[first : first + size]).encode())
        for (topic, site), lines in lines_by_key.items()
        for first in range(0, len(lines), size)
    )
