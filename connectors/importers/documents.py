"""Loads JSON, YAML and TOML files and a plant's workbook, and reports every fault with its place."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

from pydantic import ValidationError

from connectors.files.tables.sheets import TABLE_SUFFIXES, is_workbook, read_sheets
from connectors.files.text import decode, encoding_notes, encoding_unless_utf8, read_bytes, warn
from connectors.files.toml_text import lines_in_toml, looks_like_toml, parse_toml
from connectors.files.yaml_text import lines_in_yaml, parse_yaml
from core.errors import Fault, InputError
from core.limits import MAX_NESTING
from core.validation import TOO_DEEP, faults_of, nests_deeper

if TYPE_CHECKING:
    from connectors.files.tables.options import TableOptions

T = TypeVar("T")

_Syntax = Literal["json", "yaml", "toml"]

_SYNTAX_BY_SUFFIX: dict[str, _Syntax] = {".json": "json", ".yaml": "yaml", ".yml": "yaml", ".toml": "toml"}
#: Only the first faults are given a line, since finding one is slow.
_FAULTS_LOCATED = 20


class _PasteArtefact(NamedTuple):
    """Describes something that pasting leaves in a text, and that an editor hardly shows."""

    #: It is looked for only if the message of a fault contains this.
    symptom: str
    pattern: str
    message: str


_PASTE_ARTEFACTS = (
    _PasteArtefact("", "\u00a0", "has a no-break space; type an ordinary one, unless it is part of a name"),
    _PasteArtefact("not ", "^```", "is a code fence; delete it"),
    _PasteArtefact("not YAML", r"^ *\t", "is indented with a tab; YAML takes spaces"),
    _PasteArtefact(
        "unknown ", "[\u0300-\u036f]", "has an accent as a character of its own, which makes another name"
    ),
)


def load_document(path: Path, validate: Callable[[Any], T], options: "TableOptions | None" = None) -> T:
    """Reads a file and returns what `validate` makes of its content. Faults are raised with their places."""
    data = None if path.is_dir() else read_bytes(path)
    if data is None or is_workbook(data):
        return _load_workbook(path, data, validate, options)
    source = str(path)
    encoding = encoding_unless_utf8(data, options.encoding if options else None)
    warn(source, encoding_notes(data, encoding))
    text = decode(data, source, encoding)
    suffix = path.suffix.lower()
    syntax = _SYNTAX_BY_SUFFIX.get(suffix) or _guess_syntax(text)
    try:
        return validate(_parse(text, syntax, suffix))
    except ValidationError as error:
        faults = faults_of(error)
    except InputError as error:
        faults = list(error.faults) or [Fault((), str(error))]
    raise InputError.of([*_with_lines(faults, text, syntax), *_paste_artefacts(text, faults)], source)


def _load_workbook(
    path: Path, data: bytes | None, validate: Callable[[Any], T], options: "TableOptions | None"
) -> T:
    """Loads a plant from a workbook's bytes, or from a folder if there are none."""
    # These load the schemas of all events, which planning from a text need not wait for.
    from connectors.files.tables.options import TableOptions
    from connectors.importers.workbook.reading import read_folder, read_workbook

    source = str(path)
    options = options or TableOptions()
    workbook = (
        read_workbook(read_sheets(data, source), source, options) if data else read_folder(path, options)
    )
    warn(source, workbook.notes)
    return workbook.validate_for_solving(validate)


def _with_lines(faults: list[Fault], text: str, syntax: _Syntax) -> list[Fault]:
    paths = [fault.path for fault in faults[:_FAULTS_LOCATED] if fault.line is None]
    lines = lines_in_toml(text, paths) if syntax == "toml" else lines_in_yaml(text, paths)
    return [fault._replace(line=fault.line or lines.get(fault.path)) for fault in faults]


def _paste_artefacts(text: str, faults: list[Fault]) -> Iterator[Fault]:
    """Yields a further fault for each artefact of pasting that may have caused the given ones."""
    for artefact in _PASTE_ARTEFACTS:
        if not any(artefact.symptom in fault.message for fault in faults):
            continue
        if match := re.search(artefact.pattern, text, re.MULTILINE):
            yield Fault((), artefact.message, text.count("\n", 0, match.start()) + 1)


def _guess_syntax(text: str) -> _Syntax:
    if looks_like_toml(text):
        return "toml"
    return "json" if text.lstrip().startswith(("{", "[")) else "yaml"


def _parse(text: str, syntax: _Syntax, suffix: str) -> Any:
    if not text.strip():
        raise InputError("the file is empty; expected JSON, YAML or TOML")
    if syntax == "toml":
        return parse_toml(text)
    if syntax == "json":
        return _parse_json(text)
    if suffix in TABLE_SUFFIXES:
        raise InputError("is one table; a plant is a workbook, or the folder with a CSV file for each sheet")
    return parse_yaml(text)


def _parse_json(text: str) -> Any:
    try:
        document = json.loads(text, object_pairs_hook=_object_with_unique_keys)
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
    """Is raised for a JSON object that has a key twice. Its text is that key, in quotes."""


def _object_with_unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise _RepeatedKey(repr(repeated))
    return fields
