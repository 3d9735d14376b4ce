"""`python -m benchmarks.search [NAME ...]` prints the search's figures, and exits with 1 on a miss."""

import sys
from pathlib import Path

from benchmarks.figures import parser_for, run
from benchmarks.search import cores, fresh, front, large, makespan, methods, plot, replanning
from benchmarks.search.instances import folder
from benchmarks.search.report import CURVES
from core.search.warming import warm_up

PARTS = {
    it.__name__.rpartition(".")[2]: it for it in (cores, makespan, replanning, front, large, methods, fresh)
}

parser = parser_for("benchmarks.search", PARTS)
parser.add_argument("--plot", type=Path, metavar="FILE", help="draw quality against time")
options = parser.parse_args()
if not folder().is_dir():
    parser.error(f"{folder()} is missing; set PLANTWIN_DATA to the folder that holds instances/")
warm_up()
try:
    sys.exit(not run(parser, PARTS, options.names))
finally:
    if options.plot and CURVES:
        plot.draw(options.plot)
