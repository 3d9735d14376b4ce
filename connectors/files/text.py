"""The one place where users' bytes become text."""

import codecs
import logging
import sys
from collections.abc import Iterable
from pathlib import Path

from core.errors import InputError
from core.limits import MAX_FILE_BYTES

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGE_NOTE = "The file is not UTF-8 and was read as Windows-1252; if names look wrong, give --encoding."


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that the zero bytes of UTF-16 betray."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > len(high_bytes) * 0.6 and head.count(0) <= len(high_bytes):
            return encoding
    return None


def in_code_page(data: bytes) -> bool:
    """UTF-8 with a stray byte is not: read in a code page, every other accented letter would be garbled."""
    if data.isascii() or marked_encoding(data):
        return False
    text = data.decode(errors="ignore")
    stray_bytes = len(data) - len(text.encode())
    wide_characters = len(text) - len(text.encode("ascii", errors="ignore"))
    return stray_bytes > wide_characters


def unless_utf8(data: bytes, encoding: str | None) -> str | None:
    """For a code page that was named for several files, of which each may have been saved in its own way."""
    try:
        data.decode()
    except UnicodeDecodeError:
        return encoding
    return None


def guesses_about(data: bytes, encoding: str | None) -> tuple[str, ...]:
    """What the user should be told of how `decode` reads these bytes."""
    return (_CODE_PAGE_NOTE,) if not encoding and in_code_page(data) else ()


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Text with plain line feeds. Unmarked bytes that are not UTF-8 are read as Windows-1252."""
    encoding = marked_encoding(data) or encoding or ("cp1252" if in_code_page(data) else "utf-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        remedy = "save the file as UTF-8, or name its code page with --encoding"
        raise InputError(f"{source}: line {line}: not {encoding} text; {remedy}") from None
    except (LookupError, UnicodeError):
        raise InputError(f"unknown encoding {encoding!r}; expected one such as utf-8 or cp1250") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path) -> bytes:
    """A file's bytes; `-` is standard input."""
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        elif path.stat().st_size > MAX_FILE_BYTES:
            raise _too_large(path)
        else:
            data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise _too_large(path)
    return data


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(read_bytes(path), str(path), encoding)


def warn(source: object, notes: Iterable[str]) -> None:
    """For readers whose callers print no summary."""
    for note in notes:
        logging.getLogger("plantwin").warning("%s: %s", source, note)


def _too_large(path: Path) -> InputError:
    return InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB; split it")
