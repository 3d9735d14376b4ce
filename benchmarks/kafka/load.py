"""Steady shops as a load on the inbound topics."""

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
    """The sites take turns. Their plants have the default settings, so they are replanned all along."""
    for site, stream in cycle([(site, shop_stream()) for site in sites]):
        kind, data = next(stream)
        yield live_event(kind, **data) | {"site": site}


def publish_in_batches(cluster: Cluster, events: Iterable[Document], size: int = 50) -> None:
    lines = defaultdict(list)
    for event in events:
        lines[inbound_topic(event["type"]), event["site"]].append(json.dumps(event))
    wait_for(
        cluster.writer.write(topic, site, "\n".join(own[first : first + size]).encode())
        for (topic, site), own in lines.items()
        for first in range(0, len(own), size)
    )
