"""`python -m benchmarks.loop`: what the whole planning loop is worth to a plant.

Searches count their work, so the figures do not depend on the machine or on its load.
"""

import sys
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor

from benchmarks.figures import Figure
from benchmarks.loop import approvals, tardiness, tuning
from core.search.warm_up import warm_up
from replay.simulator.dynamic_shops import FAMILIES

_PARTS = (*tardiness.SETTINGS, "demo", "approvals")


def main() -> bool:
    """Prints the figures of the chosen parts, and returns whether every target is met."""
    parser = ArgumentParser(prog="python -m benchmarks.loop")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(_PARTS)}, or tune")
    parser.add_argument("--family", action="append", choices=FAMILIES, help="all by default")
    parser.add_argument("--seeds", type=int, default=20, help="how many shops of each family")
    arguments = parser.parse_args()
    parts = arguments.parts or _PARTS
    if unknown := set(parts) - {*_PARTS, "tune"}:
        parser.error(f"unknown part {min(unknown)!r}; expected {', '.join(_PARTS)} or tune")
    settings = [part for part in parts if part in tardiness.SETTINGS]
    families = arguments.family or list(FAMILIES)

    warm_up()
    is_met = True
    with ProcessPoolExecutor() as pool:
        tables = [tuning.measure(pool, families)] if "tune" in parts else []
        if settings:
            tables += [tardiness.of_family(pool, family, settings, arguments.seeds) for family in families]
        if "demo" in parts:
            tables.append(tardiness.of_demo(pool))
        if "approvals" in parts:
            tables.append(approvals.measure(pool))
        for table in tables:
            for line in table:
                print(line, flush=True)
                is_met &= not isinstance(line, Figure) or line.is_met
    return is_met


if __name__ == "__main__":
    sys.exit(not main())
