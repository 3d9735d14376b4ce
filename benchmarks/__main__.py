"""`python -m benchmarks [NAME ...]` prints each figure, and exits with 1 if one misses its target."""

import argparse
import sys

from benchmarks import decoder, history, ingest, proposal, startup

BENCHMARKS = {
    "decoder": decoder,
    "proposal": proposal,
    "ingest": ingest,
    "history": history,
    "startup": startup,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument(
    "names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}; all by default"
)
names = parser.parse_args().names or list(BENCHMARKS)
if unknown := set(names) - BENCHMARKS.keys():
    parser.error(f"unknown benchmark {min(unknown)!r}; expected {', '.join(BENCHMARKS)}")

missed = False
for name in names:
    for figure in BENCHMARKS[name].measure():
        print(figure, flush=True)
        missed |= not figure.is_met
sys.exit(missed)
