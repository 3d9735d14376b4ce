"""`python -m benchmarks.search [NAME ...]` prints the search's figures, and exits with 1 on a miss."""

import sys

from benchmarks.figures import parser_for, run
from benchmarks.search import cores, fresh, front, large, makespan, methods, plot, replanning
from benchmarks.search.instances import folder
from core.search.warm_up import warm_up

_MODULES = (cores, makespan, replanning, front, large, methods, fresh, plot)
PARTS = {module.__name__.rpartition(".")[2]: module for module in _MODULES}

parser = parser_for("benchmarks.search", PARTS)
options = parser.parse_args()
if not folder().is_dir():
    parser.error(f"{folder()} is missing; set PLANTWIN_DATA to the folder that holds instances/")
warm_up()
sys.exit(not run(parser, PARTS, options.names))
