"""Names the first place at which two JSON documents differ, so that a failure need not print both."""

import json

_LONGEST_VALUE = 120


def first_difference(expected, actual, *, allow_new_keys=False):
    """Returns a sentence about the first difference, or None if there is none."""
    return next(_differences(expected, actual, "$", allow_new_keys), None)


def _differences(expected, actual, path, allow_new_keys):
    if isinstance(expected, dict) and isinstance(actual, dict):
        yield from _differences_of_objects(expected, actual, path, allow_new_keys)
    elif isinstance(expected, list) and isinstance(actual, list):
        yield from _differences_of_arrays(expected, actual, path, allow_new_keys)
    elif not _is_same_value(expected, actual):
        yield f"{path} was {_shortened(expected)} and is now {_shortened(actual)}"


def _differences_of_objects(expected, actual, path, allow_new_keys):
    for key in expected:
        if key in actual:
            yield from _differences(expected[key], actual[key], f"{path}.{key}", allow_new_keys)
        else:
            yield f"{path}.{key} is gone"
    if not allow_new_keys:
        yield from (f"{path}.{key} is new" for key in actual if key not in expected)


def _differences_of_arrays(expected, actual, path, allow_new_keys):
    for index, (expected_item, actual_item) in enumerate(zip(expected, actual, strict=False)):
        yield from _differences(expected_item, actual_item, f"{path}[{index}]", allow_new_keys)
    if len(expected) != len(actual):
        yield f"{path} had {len(expected)} entries and now has {len(actual)}"


def _is_same_value(expected, actual):
    """Python takes True for 1, and JSON does not."""
    return expected == actual and isinstance(expected, bool) == isinstance(actual, bool)


def _shortened(value):
    text = json.dumps(value)
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "..."
