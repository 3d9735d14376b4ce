"""`python -m benchmarks.kafka [NAME ...]` prints the worker's figures, and exits with 1 on a miss."""

import sys

from benchmarks.figures import parser_for, run
from benchmarks.kafka import memory, rate, sites
from core.search.warm_up import warm_up

BENCHMARKS = {"rate": rate, "sites": sites, "memory": memory}

parser = parser_for("benchmarks.kafka", BENCHMARKS)
names = parser.parse_args().names
warm_up()
all_met = run(parser, BENCHMARKS, names)
sys.exit(0 if all_met else 1)
