"""JSON, YAML and TOML files and a plant's workbook, read so that every fault is reported with its place."""

import json
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError

from connectors.files.tables.sheets import TABLE_SUFFIXES, is_workbook, sheets_in
from connectors.files.text import decode, guesses_about, read_bytes, unless_utf8, warn
from connectors.files.toml_text import lines_in_toml, looks_like_toml, parse_toml
from connectors.files.yaml_text import lines_of, parse_yaml
from core.errors import Fault, InputError
from core.limits import MAX_NESTING
from core.validation import TOO_DEEP, faults_of, nests_deeper

if TYPE_CHECKING:
    from connectors.files.tables.options import TableOptions

T = TypeVar("T")

#: A part of a fault's message, what may have caused it, and how to say that.
_UNSEEN = (
    ("", "\u00a0", "has a no-break space; type an ordinary one, unless it is part of a name"),
    ("not ", "^```", "is a code fence; delete it"),
    ("not YAML", r"^ *\t", "is indented with a tab; YAML takes spaces"),
    ("unknown ", "[\u0300-\u036f]", "has an accent as a character of its own, which makes another name"),
)


def load(path: Path, validate: Callable[[Any], T], options: "TableOptions | None" = None) -> T:
    """Reads a file and hands its content to `validate`, whose faults come back with their places."""
    data = None if path.is_dir() else read_bytes(path)
    if data is None or is_workbook(data):
        return _load_workbook(path, data, validate, options)
    source, encoding = str(path), unless_utf8(data, options.encoding if options else None)
    warn(source, guesses_about(data, encoding))
    text, suffix = decode(data, source, encoding), path.suffix.lower()
    is_toml = suffix == ".toml" or (suffix not in (".json", ".yaml", ".yml") and looks_like_toml(text))
    try:
        return validate(_parse(text, ".toml" if is_toml else suffix))
    except ValidationError as error:
        faults = faults_of(error)
    except InputError as error:
        faults = list(error.faults) or [Fault((), str(error))]
    paths = [fault.path for fault in faults[:20] if fault.line is None]
    lines = lines_in_toml(text, paths) if is_toml else lines_of(text, paths)
    located = [fault._replace(line=fault.line or lines.get(fault.path)) for fault in faults]
    raise InputError.of(located + _unseen_causes(text, faults), source)


def _load_workbook(
    path: Path, data: bytes | None, validate: Callable[[Any], T], options: "TableOptions | None"
) -> T:
    # These load the schemas of all events, which planning from a text need not wait for.
    from connectors.files.tables.options import TableOptions
    from connectors.importers.workbook.reading import read_folder, read_workbook

    source, options = str(path), options or TableOptions()
    workbook = read_workbook(sheets_in(data, source), source, options) if data else read_folder(path, options)
    warn(source, workbook.notes)
    return workbook.for_solving(validate)


def _unseen_causes(text: str, faults: list[Fault]) -> list[Fault]:
    """What pasting leaves in a text, and an editor hardly shows."""
    return [
        Fault((), cause, text.count("\n", 0, found.start()) + 1)
        for symptom, pattern, cause in _UNSEEN
        if any(symptom in it.message for it in faults) and (found := re.search(pattern, text, re.MULTILINE))
    ]


def _parse(text: str, suffix: str) -> Any:
    if not text.strip():
        raise InputError("the file is empty; expected JSON, YAML or TOML")
    if suffix in TABLE_SUFFIXES and text.lstrip()[0] not in "{[":
        raise InputError("is one table; a plant is a workbook, or the folder with a CSV file for each sheet")
    if suffix == ".toml":
        return parse_toml(text)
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
