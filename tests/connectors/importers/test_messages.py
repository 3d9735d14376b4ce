"""JSON is split into its events, each as it was written."""

import pytest

from connectors.importers.messages import decode_leniently, split_messages
from core.errors import InputError

A = '{"id": 1.50}'
B = '{"id": "ü\u2028"}'


@pytest.mark.parametrize(
    ("text", "messages"),
    [
        (A, [(1, A)]),
        (f"{A}\n\n  {B}\n", [(1, A), (3, B)]),
        (f"[{A},{B}]", [(1, A), (1, B)]),
        (f"\n[\n {A},\n {B}\n]\n", [(3, A), (4, B)]),
        ('{\n"id": 1.50}\n{"id":\n2}', [(1, '{ "id": 1.50}'), (3, '{"id": 2}')]),
        ("[]", []),
        (f'{{"id": 1,\n{A}\noops', [(1, '{"id": 1,'), (2, A), (3, "oops")]),
        (f"[[[\n{A}", [(1, "[[["), (2, A)]),
    ],
)
def test_each_event_is_found_as_it_was_written_with_its_line(text, messages):
    assert split_messages(text) == messages


@pytest.mark.parametrize("text", [f"[\n{A},\n{B}\n", f"[{A},\n{B}", '{\n  "id": 1\n  "type": 2\n}'])
def test_a_broken_array_or_object_is_refused_whole_with_its_line(text):
    with pytest.raises(InputError, match=r"line \d: not JSON at column"):
        split_messages(text)


def test_splitting_stops_just_past_the_limit():
    assert (
        len(split_messages("[" + "0," * 999 + "0]", most=5)) == len(split_messages("0\n" * 999, most=5)) == 6
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_usual_encoding_gives_the_same_text(encoding):
    assert decode_leniently('{"id": "Müller"}\r\n'.encode(encoding)) == '{"id": "Müller"}\n'


def test_a_stray_byte_spoils_only_its_own_line():
    good, bad = split_messages(decode_leniently('{"id": "Müller Söhne"}\n'.encode() + b'{"id": "\xff"}'))
    assert good.text == '{"id": "Müller Söhne"}'
    assert bad.text.encode(errors="surrogateescape") == b'{"id": "\xff"}'
