"""Measured figures with their targets, and the command that prints them."""

from argparse import ArgumentParser
from collections.abc import Mapping
from types import ModuleType
from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def is_met(self) -> bool:
        above = self.at_most is not None and self.value > self.at_most
        return not above and not (self.at_least is not None and self.value < self.at_least)

    def __str__(self) -> str:
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        bounds = (("at most", self.at_most), ("at least", self.at_least))
        target = "".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)
        return (
            f"{self.name:<62}{value:>10} {self.unit:<9}{target}{'' if self.is_met else '  MISSED'}".rstrip()
        )


def parser_for(package: str, benchmarks: Mapping[str, ModuleType]) -> ArgumentParser:
    parser = ArgumentParser(prog=f"python -m {package}")
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"any of {', '.join(benchmarks)}; all by default"
    )
    return parser


def run(parser: ArgumentParser, benchmarks: Mapping[str, ModuleType], names: list[str]) -> bool:
    """Prints all that they measure, and says whether every target is met."""
    if unknown := set(names) - benchmarks.keys():
        parser.error(f"unknown benchmark {min(unknown)!r}; expected {', '.join(benchmarks)}")
    is_met = True
    for name in names or benchmarks:
        for result in benchmarks[name].measure():
            print(result, flush=True)
            is_met &= not isinstance(result, Figure) or result.is_met
    return is_met
