"""Describes the commands by reading their `--help`."""

import io
import re
import runpy
import sys
from contextlib import redirect_stdout, suppress
from unittest.mock import patch


def printed_by(*arguments):
    """Runs `python -m plantwin` within this process, since two dozen new ones would take many seconds."""
    output = io.StringIO()
    with patch.object(sys, "argv", ["plantwin", *arguments]), redirect_stdout(output), suppress(SystemExit):
        runpy.run_module("plantwin", run_name="__main__")
    return output.getvalue()


def describe_command(*words):
    page = printed_by(*words, "--help")
    subcommands = {term: describe_command(*words, term) for term, _ in _entries(page, "Commands")}
    return {"parts": subcommands | describe_inputs(page)}


def describe_inputs(page):
    """An argument is known by its position, since users never type its name."""
    inputs = {}
    for position, (term, explanation) in enumerate(_entries(page, "Arguments"), 1):
        inputs[f"argument {position}"] = _describe_input(term, explanation)
        if "..." in term:
            inputs[f"argument {position}"]["fixed"]["repetition"] = True
    for term, explanation in _entries(page, "Options"):
        flags = [word.rstrip(",") for word in term.split() if word.startswith("-")]
        for flag in flags:
            inputs[flag] = _describe_input(term, explanation)
            inputs[flag]["fixed"]["need of a value"] = not term.split()[-1].startswith("-")
    return inputs


def _entries(page, heading):
    """Returns each term under the heading with its explanation, which may run over several lines."""
    section = re.search(rf"^{heading}:\n((?:  .*\n)+)", page, re.MULTILINE)
    entries = re.split(r"\n(?=  \S)", section[1]) if section else []
    pairs = [re.split(r"\s{2,}|$", entry.strip(), maxsplit=1) for entry in entries]
    return [(term, " ".join(explanation.split())) for term, explanation in pairs]


def _describe_input(term, explanation):
    feature = {"fixed": {}}
    if re.search(r"[\[ ]required\]", explanation):
        feature["required"] = True
    if default := re.search(r"[\[ ]default: ([^;\]]+)", explanation):
        feature["fixed"]["default"] = default[1]
    if choices := re.search(r"<(\S+\|\S+)>", term):
        feature["accepts"] = {"values": choices[1].split("|")}
    return feature
