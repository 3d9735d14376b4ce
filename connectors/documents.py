"""JSON and YAML files, read so that every fault is reported with its file, line and field."""

import json
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from connectors.text import read_text
from connectors.yaml_text import lines_of, parse_yaml
from core.errors import Fault, InputError
from core.limits import MAX_NESTING
from core.validation import TOO_DEEP, faults_of, nests_deeper

T = TypeVar("T")


def load(path: Path, validate: Callable[[Any], T]) -> T:
    """Reads a file and hands its content to `validate`, whose faults come back with their lines."""
    text = read_text(path)
    try:
        return validate(_parse(text, path.suffix.lower()))
    except ValidationError as error:
        faults = faults_of(error)
    except InputError as error:
        faults = list(error.faults) or [Fault((), str(error))]
    lines = lines_of(text, [fault.path for fault in faults[:20] if fault.line is None])
    located = [fault._replace(line=fault.line or lines.get(fault.path)) for fault in faults]
    raise InputError.of(located, str(path))


def _parse(text: str, suffix: str) -> Any:
    if not text.strip():
        raise InputError("the file is empty; expected JSON or YAML")
    if suffix in (".yaml", ".yml") or (suffix != ".json" and text.lstrip()[0] not in "{["):
        return parse_yaml(text)
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        problem = f"not JSON at column {error.colno}: {error.msg}"
        raise InputError.of([Fault((), problem, error.lineno)]) from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except _RepeatedKey as error:
        parse_yaml(text.replace("\t", " "))  # JSON is YAML, and that reader knows the line.
        raise InputError(f"the key {error} appears twice in one object") from None
    except ValueError:
        raise InputError("holds a number with thousands of digits") from None
    if nests_deeper(document, MAX_NESTING):
        raise InputError(TOO_DEEP)
    return document


class _RepeatedKey(Exception):
    pass


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise _RepeatedKey(repr(Counter(key for key, _ in pairs).most_common(1)[0][0]))
    return fields
