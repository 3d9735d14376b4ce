"""Reads and writes the files under `stored/`. A file whose name ends in `.gz` is compressed."""

import gzip
import json
from pathlib import Path

STORED = Path(__file__).parent / "stored"


def read_bytes(path):
    content = path.read_bytes()
    return gzip.decompress(content) if path.suffix == ".gz" else content


def write_bytes(path, content):
    """The same content always gives the same file, since no time is stored with it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)


def read_json(path):
    return json.loads(read_bytes(path))


def write_json(path, document):
    write_bytes(path, json.dumps(document, separators=(",", ":")).encode() + b"\n")


def read_json_lines(path):
    return [json.loads(line) for line in read_bytes(path).splitlines()]


def unpack(path, folder):
    """Puts an uncompressed copy of a stored file into the folder, and returns the path of the copy."""
    copy = Path(folder) / path.name.removesuffix(".gz")
    copy.write_bytes(read_bytes(path))
    return copy
