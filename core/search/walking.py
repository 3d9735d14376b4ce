"""The engine for the makespan of a shop with nothing but machines and precedence: a tabu search."""

from collections.abc import Iterator
from functools import partial

from core.kernels.lean import entries
from core.kernels.lean.sketch import FAR, Sketch
from core.kernels.lean.walk import Walk
from core.kernels.schedule import Solution
from core.search.engine import steady_turn
from core.search.pace import Pace
from core.sketching import Sketched
from core.workbench import Candidate


def is_bare(sketch: Sketch) -> bool:
    """Whether times are longest paths on one clock, and only the last end costs anything."""
    options = sketch.options[sketch.first_operation :]
    clocks = sketch.nodes["clock"][options["lane"][options["work"] > 0]]
    is_plain = not sketch.options["row"].any() and not len(sketch.draws) and not sketch.ins["lag"].any()
    is_even = not any(options[name].any() for name in ("lead", "unbroken", "cost")) and not sketch.delay_cost
    return is_plain and is_even and len(sketch.charges) == 1 and bool((clocks == clocks[:1]).all())


class Walking:
    prior = 1.0

    def __init__(self, sketched: Sketched) -> None:
        self._sketched = sketched
        self._walks: list[Walk] = []
        self._offered = FAR

    def turn(self, best: Candidate, pace: Pace) -> Iterator[Solution]:
        sketch = self._sketched.sketch
        if not self._sketched.suits(best) or (layout := self._sketched.layout_of(best)) is None:
            return
        self._walks = self._walks or [Walk.of(sketch, layout, seed) for seed in pace.seeds(0)]
        for walk in self._walks:
            entries.join_in(sketch, walk, layout)
        for this in pace.rounds(steady_turn(pace)):
            pace.together(partial(entries.walk_on, sketch), self._walks, [this.ticks] * pace.width)
        leader = min(self._walks, key=lambda walk: walk.state["best"][0])
        if leader.state["best"][0] < self._offered:
            self._offered = leader.state["best"][0]
            yield self._sketched.solution_of(leader.best, best.solution)
