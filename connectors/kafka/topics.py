"""Names the topics, says what goes on which, and creates them. `Broker.topic` adds the names' prefix."""

import logging
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager

from kafka import KafkaAdminClient, KafkaProducer
from kafka.errors import KafkaError, TopicAlreadyExistsError, UnknownBrokerIdError, for_code
from kafka.partitioner.default import murmur2

from connectors.kafka.settings import Broker
from twin_state.messages.events import EVENT_TYPES
from twin_state.messages.outputs import DISPATCH_UPDATED
from twin_state.messages.records import RecordType

log = logging.getLogger("plantwin")

INBOUND = ("progress", "availability", "materials", "orders")
JOURNAL = "journal"
WORKERS = "workers"
DEAD_LETTERS = "dead-letters"
#: The topic for each type of record that is sent out.
OUTBOUND: dict[str, str] = {
    RecordType.PROPOSED: "proposals",
    RecordType.RELEASED: "releases",
    RecordType.EVENT_REJECTED: DEAD_LETTERS,
}
#: The topic of the live dispatch lists. It is created only where they are asked for.
DISPATCH: dict[str, str] = {DISPATCH_UPDATED: "dispatch"}
ALL = (*INBOUND, JOURNAL, WORKERS, *OUTBOUND.values())

_TOPIC_BY_EVENT_KIND = {
    "plant": "orders",
    "order": "orders",
    "resource": "availability",
    "material": "materials",
}
#: Apache Kafka would otherwise delete records after seven days.
_TOPIC_CONFIGS = {
    JOURNAL: {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"},
    DEAD_LETTERS: {"retention.ms": "-1"},
    WORKERS: {"cleanup.policy": "compact"},
}


class BrokerError(ConnectionError):
    """The broker did not do what was asked. Sending again is safe, since repeats are dropped."""


@contextmanager
def talking_to(broker: Broker) -> Iterator[None]:
    """Turns kafka-python's errors into a `BrokerError` that names the broker."""
    try:
        yield
    except KafkaError as error:
        raise BrokerError(f"the broker at {broker.servers} cannot be reached, or refuses: {error}") from error


def inbound_topic(event_type: str) -> str:
    return _TOPIC_BY_EVENT_KIND.get(EVENT_TYPES[event_type].kind, "progress")


def partition_of(site: str, partition_count: int) -> int:
    """Returns a site's partition, which is where Kafka's own clients would put a message with that key."""
    return int(murmur2(site.encode()) & 0x7FFFFFFF) % partition_count


def create_missing(broker: Broker, names: Collection[str], patience: float = 30) -> None:
    """Creates those of the named topics that do not exist, and waits until they do."""
    options = broker.client_options() | {"bootstrap_timeout_ms": int(1_000 * patience)}
    with talking_to(broker), closing(KafkaAdminClient(**options)) as admin:
        existing = set(admin.list_topics())
        missing = {
            broker.topic(name): {
                "num_partitions": 1 if name == WORKERS else broker.partitions,
                "replication_factor": broker.replicas,
                "configs": _TOPIC_CONFIGS.get(name, {}),
            }
            for name in names
            if broker.topic(name) not in existing
        }
        if not missing:
            return
        try:
            results = admin.create_topics(missing, raise_errors=False)["topics"]
        except UnknownBrokerIdError:
            _let_the_broker_create(broker, missing)
            return
        for result in results:
            # Another client may have been quicker.
            if result["error_code"] not in (0, TopicAlreadyExistsError.errno):
                cause = result.get("error_message") or for_code(result["error_code"]).__name__
                raise BrokerError(f"the topic {result['name']} is missing and cannot be created: {cause}")
        admin.wait_for_topics(list(missing), int(1_000 * patience))


def _let_the_broker_create(broker: Broker, topics: Collection[str]) -> None:
    """Asks about each topic as a producer. A broker without a controller may create it only then."""
    log.warning("The broker creates %s with its own settings; see docs/deploy.md.", ", ".join(topics))
    with closing(KafkaProducer(**broker.client_options(), enable_idempotence=False)) as producer:
        for topic in topics:
            producer.partitions_for(topic)
