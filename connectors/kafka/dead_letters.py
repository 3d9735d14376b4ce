"""Reads the dead letters, so that they can be corrected and sent again."""

import json
from base64 import b64decode
from contextlib import closing, suppress

from connectors.importers.messages import decode_leniently
from connectors.kafka.reader import Reader
from connectors.kafka.settings import Broker
from connectors.kafka.topics import DEAD_LETTERS
from core.model.plan import Document


def read_dead_letters(broker: Broker) -> list[Document]:
    """Returns every dead letter on the broker once, oldest first."""
    letters = {}
    with closing(Reader(broker, DEAD_LETTERS, patience=10)) as reader:
        for value in reader.read_to_end():
            with suppress(ValueError, LookupError, TypeError):  # What no worker wrote is no dead letter.
                letter = json.loads(value)
                letters[letter["id"], letter["data"]["base64"]] = letter
    return sorted(letters.values(), key=lambda letter: letter["time"])


def rejected_line(letter: Document) -> bytes:
    """Returns the rejected message as one line of UTF-8. Bytes that are not text stay as they were."""
    text = decode_leniently(b64decode(letter["data"]["base64"]))
    return text.replace("\n", " ").replace("\r", " ").encode(errors="surrogateescape")
