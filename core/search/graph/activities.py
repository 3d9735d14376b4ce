"""Simplifies activities for the graph model, which takes each to be the work of its first mode."""

from typing import NamedTuple

import numpy as np

from core.compilation.tables import expand_runs
from core.kernels.layout import Model, Numbers


class WorkOnMachine(NamedTuple):
    """For each mode, the work of its activities on its own resource, before and after the main work."""

    before: Numbers
    after: Numbers


def of_first_modes(model: Model, field: str) -> Numbers:
    """Returns a field of each activity's first mode; or zero if it has none, since its resources are gone."""
    activities = model.activities
    has_mode = activities["first_task_mode"] < activities["last_task_mode"]
    first_modes = np.where(has_mode, activities["first_task_mode"], 0)
    return np.where(has_mode, model.task_modes[field][first_modes], 0)


def work_on_machine(model: Model) -> WorkOnMachine:
    modes, activities = expand_runs(model.modes, "activity")
    is_on_machine = of_first_modes(model, "resource")[activities] == model.modes["resource"][modes]
    work = np.where(is_on_machine, of_first_modes(model, "work")[activities], 0)
    is_follow_up = activities >= model.modes["first_follow_up"][modes]
    before = np.bincount(modes, np.where(is_follow_up, 0, work), len(model.modes))
    after = np.bincount(modes, np.where(is_follow_up, work, 0), len(model.modes))
    return WorkOnMachine(before.astype(np.int64), after.astype(np.int64))
