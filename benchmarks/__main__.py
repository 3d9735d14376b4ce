"""`python -m benchmarks [NAME ...]` prints each figure, and exits with 1 if one misses its target."""

import sys

from benchmarks import decoder, fold, forecast, history, ingest, proposal, startup
from benchmarks.figures import parser_for, run

BENCHMARKS = {
    "decoder": decoder,
    "forecast": forecast,
    "proposal": proposal,
    "ingest": ingest,
    "fold": fold,
    "history": history,
    "startup": startup,
}

parser = parser_for("benchmarks", BENCHMARKS)
all_met = run(parser, BENCHMARKS, parser.parse_args().names)
sys.exit(0 if all_met else 1)
