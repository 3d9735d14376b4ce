"""Defines a measured figure with its target, and the command line that prints such figures."""

from argparse import ArgumentParser
from collections.abc import Mapping
from types import ModuleType
from typing import NamedTuple


class Figure(NamedTuple):
    """Holds a measured value, and any bounds that it is meant to keep."""

    name: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def is_met(self) -> bool:
        is_too_high = self.at_most is not None and self.value > self.at_most
        is_too_low = self.at_least is not None and self.value < self.at_least
        return not (is_too_high or is_too_low)

    def __str__(self) -> str:
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        bounds = (("at most", self.at_most), ("at least", self.at_least))
        target = "".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)
        verdict = "" if self.is_met else "  MISSED"
        return f"{self.name:<62}{value:>10} {self.unit:<9}{target}{verdict}".rstrip()


def parser_for(package: str, benchmarks: Mapping[str, ModuleType]) -> ArgumentParser:
    """Returns a parser for the names of the benchmarks to run."""
    parser = ArgumentParser(prog=f"python -m {package}")
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"any of {', '.join(benchmarks)}; all by default"
    )
    return parser


def run(parser: ArgumentParser, benchmarks: Mapping[str, ModuleType], names: list[str]) -> bool:
    """Runs the named benchmarks, or all, and prints their figures. Returns whether every target is met."""
    if unknown := set(names) - benchmarks.keys():
        parser.error(f"unknown benchmark {min(unknown)!r}; expected {', '.join(benchmarks)}")
    all_met = True
    for name in names or benchmarks:
        for result in benchmarks[name].measure():
            print(result, flush=True)
            if isinstance(result, Figure) and not result.is_met:
                all_met = False
    return all_met
