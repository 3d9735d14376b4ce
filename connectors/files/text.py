"""Reads users' files and decodes their bytes. No other module guesses an encoding."""

import codecs
import logging
import sys
from collections.abc import Iterable
from pathlib import Path

from core.errors import InputError
from core.limits import MAX_FILE_BYTES

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGE_NOTE = "The file is not UTF-8 and was read as Windows-1252; if names look wrong, give --encoding."


def _evident_encoding(data: bytes) -> str | None:
    """Returns the encoding that a byte-order mark names, or that the zero bytes of UTF-16 reveal."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > len(high_bytes) * 0.6 and head.count(0) <= len(high_bytes):
            return encoding
    return None


def _is_in_code_page(data: bytes) -> bool:
    """Tells whether the bytes are in a legacy code page such as Windows-1252.

    UTF-8 with a stray byte does not count, since a code page would garble all its other accented letters.
    """
    if data.isascii() or _evident_encoding(data):
        return False
    text = data.decode(errors="ignore")
    stray_bytes = len(data) - len(text.encode())
    wide_characters = len(text) - len(text.encode("ascii", errors="ignore"))
    return stray_bytes > wide_characters


def encoding_unless_utf8(data: bytes, encoding: str | None) -> str | None:
    """Returns `encoding`, or None for valid UTF-8.

    The user names one code page for several files, but each may have been saved differently.
    """
    try:
        data.decode()
    except UnicodeDecodeError:
        return encoding
    return None


def encoding_notes(data: bytes, encoding: str | None) -> tuple[str, ...]:
    """Returns a note for the user if `decode` has to guess the encoding of these bytes."""
    return (_CODE_PAGE_NOTE,) if not encoding and _is_in_code_page(data) else ()


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Returns the text with plain line feeds. Unmarked bytes that are not UTF-8 are read as Windows-1252."""
    encoding = _evident_encoding(data) or encoding
    if not encoding:
        encoding = "cp1252" if _is_in_code_page(data) else "utf-8"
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
    """Reads a file, up to the size limit. The path `-` is standard input."""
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
    """Logs a reader's notes as warnings, for commands that print no summary."""
    for note in notes:
        logging.getLogger("plantwin").warning("%s: %s", source, note)


def _too_large(path: Path) -> InputError:
    return InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB; split it")
