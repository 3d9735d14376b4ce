"""Activities as a sketch takes them: as the work of their first way."""

from typing import NamedTuple

import numpy as np

from core.compilation.tables import unrolled
from core.kernels.layout import Model, Numbers


class OnMachine(NamedTuple):
    """For each mode, the work on its own resource before and after the main work."""

    before: Numbers
    after: Numbers


def of_first_ways(model: Model, field: str) -> Numbers:
    """For each activity. It is zero for one whose resources are all gone, which has no way."""
    activities = model.activities
    has_way = activities["first_way"] < activities["last_way"]
    return has_way * model.ways[field][has_way * activities["first_way"]]


def on_machine(model: Model) -> OnMachine:
    modes, activities = unrolled(model.modes, "activity")
    is_there = of_first_ways(model, "resource")[activities] == model.modes["resource"][modes]
    work = of_first_ways(model, "work")[activities] * is_there
    follows = activities >= model.modes["first_follow_up"][modes]
    sums = (np.bincount(modes, work * it, len(model.modes)) for it in (~follows, follows))
    return OnMachine(*(it.astype(np.int64) for it in sums))
