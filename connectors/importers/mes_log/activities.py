"""Takes the machine out of activity names, so that "Turn - M4" and "Turn - M5" are one activity."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

from connectors.files.tables.columns import normalise

_WORD = re.compile(r"[^\W_]+")
_SEPARATOR = re.compile(r" [-\u2013\u2014/]|[-\u2013\u2014/] |[,:;|@(\[]")
_JOINING_WORD = re.compile(r" (?:on|at|auf|an)$", re.IGNORECASE)
_PUNCTUATION = " -\u2013\u2014_/,:;|@"
_MAX_LABEL_WORDS = 8


def plain_activities(activities: Collection[str], resources: Collection[str]) -> dict[str, str]:
    """Maps each activity to its name without the label of a resource at its end or its beginning."""
    labels = _labels(resources)
    return {activity: next(_without_label(activity, labels), activity) for activity in activities}


def _labels(resources: Collection[str]) -> set[str]:
    """Returns each resource's name, and each numbered part of a name that no other resource shares."""
    part_counts: Counter[str] = Counter()
    for resource in resources:
        part_counts.update({normalise(part) for part in _SEPARATOR.split(resource)})
    labels = {part for part, count in part_counts.items() if count == 1 and _is_numbered(part)}
    labels.update(map(normalise, resources))
    # A bare number is no label: the 10 of "Step 10" says nothing about a resource called 10.
    return {label for label in labels if _has_letter(label)}


def _without_label(activity: str, labels: set[str]) -> Iterator[str]:
    """Yields what is left without a label: first at the end, then at the beginning, the longest first."""
    words = list(_WORD.finditer(activity))
    for word in words[1:][-_MAX_LABEL_WORDS:]:
        before = activity[: word.start()]
        label = normalise(activity[word.start() :])
        rest = before.rstrip(_PUNCTUATION + "([")
        # An unnumbered label may be an ordinary word, as in "Final Packing", so it must be set apart.
        is_set_apart = _SEPARATOR.search(before[len(rest) :]) or _JOINING_WORD.search(rest)
        if label in labels and (is_set_apart or _is_numbered(label)) and _has_letter(rest):
            yield _JOINING_WORD.sub("", rest)
    for word in reversed(words[:-1][:_MAX_LABEL_WORDS]):
        label = normalise(activity[: word.end()])
        rest = activity[word.end() :].lstrip(_PUNCTUATION + ")]")
        if label in labels and _is_numbered(label) and _has_letter(rest):
            yield rest


def _is_numbered(text: str) -> bool:
    return any(map(str.isdigit, text))


def _has_letter(text: str) -> bool:
    return any(map(str.isalpha, text))
