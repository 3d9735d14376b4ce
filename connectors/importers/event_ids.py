"""Derives the id of an imported event from its content, so that the twin drops a second import as repeats."""

import json
from hashlib import sha256

from core.model.plan import Document


def digest_of(content: Document) -> str:
    """Returns a hash of the content. Journals hold these as ids, so the result must never change."""
    return sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:24]
