"""Builds the lanes of a graph model, with their clocks and their changeovers."""

import numpy as np

from core.compilation.tables import expand_runs
from core.kernels.graph.model import CHANGEOVER, FAR, SHIFT
from core.kernels.layout import NEVER, NONE, SETUP, TRANSITION_COST, Model, Numbers, Records
from core.kernels.schedule import ShopState
from core.search.graph.activities import of_first_modes
from core.search.graph.weights import HARD, Weights

#: A pool with more units gets no lanes, and is taken to have room for all work.
MOST_UNITS = 16
#: Work that does not fit a calendar is taken to go on this many seconds after the calendar's end.
_AFTER_THE_END = 10**8
#: If its table of changeovers would be larger than this, the graph model does without them.
_MOST_CHANGEOVERS = 4_000_000
#: The first shift of every clock begins here, before any instant.
_CLOCK_START = -2 * FAR


class Lanes:
    """The lanes of all resources. Lane 0 is `VOID`'s: it keeps no order, and its clock never stands."""

    def __init__(self, model: Model, fixed_state: ShopState, weights: Weights) -> None:
        """`fixed_state` is the state of the shop with only the fixed work on it."""
        self._model = model
        capacities = model.profiles["capacity"][: len(model.resources)]
        mode_counts = np.bincount(model.modes["resource"], minlength=len(capacities))
        useful_units = np.minimum(capacities, mode_counts)
        #: For each resource: how many lanes it has, and the first of them.
        self.counts = np.where(useful_units > MOST_UNITS, 0, useful_units)
        self.firsts = np.where(self.counts, 1 + np.cumsum(self.counts) - self.counts, 0)
        #: The resource of each lane from lane 1 on.
        self._resources = np.repeat(np.arange(len(capacities)), self.counts)

        #: The shifts of all clocks, and the clock of each lane.
        self.shifts, self.clocks = self._build_clocks()
        # Each clock gets a range of keys of its own, so that one binary search serves all clocks.
        self._key_offsets = 8 * FAR * np.cumsum(self.shifts["start"] == _CLOCK_START)
        self._shift_keys = self._key_offsets + self.shifts["start"]
        self.changeovers, self._first_changeovers = self._build_changeovers(weights)

        stations = fixed_state.resource_states[self._resources]
        #: For each lane: when the fixed work leaves it, and the family that it is then set up for.
        self.free = np.append(0, stations["free"] - model.now)
        self.families = np.append(NONE, stations["family"])

    def __len__(self) -> int:
        """Counts the lanes with `VOID`'s. This is also the number of the first operation's node."""
        return len(self.clocks)

    def worked_by(self, lanes: Numbers, instants: Numbers) -> Numbers:
        """Returns what the clock of each lane shows at the corresponding instant."""
        instants = np.clip(instants, -FAR, FAR)
        keys = self._key_offsets[self.clocks[lanes]] + instants
        shift_ids = np.searchsorted(self._shift_keys, keys, "right") - 1
        into_shift = instants - self.shifts["start"][shift_ids]
        return np.minimum(self.shifts["until"][shift_ids], self.shifts["since"][shift_ids] + into_shift)

    def assign_units(self, slots: Records) -> Numbers:
        """Gives each slot the unit of its resource, from 0, that is free first. They are sorted by start."""
        resources = self._model.modes["resource"][slots["mode"]]
        work = self._model.modes["work"][slots["mode"]]
        pooled = np.flatnonzero((self.counts[resources] > 1) & (work > 0))
        pools = resources[pooled].tolist()
        ends = slots["end"][pooled].tolist()
        free_by_pool = {pool: [-NEVER] * self.counts[pool] for pool in set(pools)}
        units = np.zeros(len(slots), np.int64)
        for position, pool, end in zip(pooled.tolist(), pools, ends, strict=True):
            free = free_by_pool[pool]
            unit = free.index(min(free))
            units[position] = unit
            free[unit] = end
        return units

    def changeover_rows(self, lanes: Numbers, columns: Numbers) -> Numbers:
        """Returns where, on each lane, the changeovers from the family of the corresponding column begin."""
        firsts = self._first_changeovers[lanes]
        return np.where(firsts, firsts + columns * (self._model.families + 1), 0)

    def _build_clocks(self) -> tuple[Records, Numbers]:
        """Returns all shifts, and each lane's clock. Lanes with the same working hours share a clock."""
        model = self._model
        always = np.array([(_CLOCK_START, NEVER, _CLOCK_START, NEVER)], SHIFT)
        tables = [always]
        shift_count = 1
        clock_of_run: dict[tuple[int, int], int] = {}
        window_runs = model.resources[["first_window", "last_window"]][self._resources].tolist()
        for first, last in dict.fromkeys(window_runs):
            shifts = _shifts_of(model.windows[first:last], model.now)
            never_stands = (
                len(shifts) == 3 and shifts["start"][1] == 0 and shifts["until"][1] > _AFTER_THE_END
            )
            if never_stands:
                clock_of_run[first, last] = 0
                continue
            clock_of_run[first, last] = shift_count
            tables.append(shifts)
            shift_count += len(shifts)
        all_shifts = np.concatenate([table.view(np.int64) for table in tables]).view(SHIFT)
        return all_shifts, np.array([0, *(clock_of_run[run] for run in window_runs)], np.int64)

    def _build_changeovers(self, weights: Weights) -> tuple[Records, Numbers]:
        """Returns the table of changeovers, and where each lane's part begins.

        A part is a square, with a row and a column for each family and one for work without a family. Only
        the last family counts, and work without one clears it. Lanes without changeovers share the table's
        first row, which is all zero.
        """
        model = self._model
        width = model.families + 1
        first_changeovers = np.zeros(len(self), np.int64)
        model_firsts = model.resources["matrix_start"][self._resources]
        changing = np.flatnonzero(model_firsts != NONE)
        size = len(changing) * width**2
        if not 0 < size <= _MOST_CHANGEOVERS:
            return np.zeros(width, CHANGEOVER), first_changeovers

        families = np.arange(model.families)
        first_rows = model_firsts[changing, None]
        # From any state, a family leads to a state that ends in it. The machine's first row serves for that.
        family_rows = first_rows + model.changeover_matrix["next_row"][first_rows + families]
        changeover_ids = model.changeover_matrix["changeover"][family_rows[:, :, None] + families]
        owners, activities = expand_runs(model.changeovers, "activity")
        work = np.bincount(owners, of_first_modes(model, "work")[activities], len(model.changeovers))
        costs = weights[SETUP] * work + weights[TRANSITION_COST] * model.changeovers["cost"]

        table = np.zeros(width + size, CHANGEOVER)
        squares = table[width:].reshape(len(changing), width, width)[:, :-1, :-1]
        squares["setup"] = work[changeover_ids]
        is_forbidden = changeover_ids == NONE
        squares["cost"] = np.where(is_forbidden, HARD, costs[changeover_ids])
        first_changeovers[1 + changing] = width + np.arange(len(changing)) * width**2
        return table, first_changeovers


def _shifts_of(windows: Records, now: int) -> Records:
    """Joins windows that touch into shifts. One more shift before them and one after cover all other time."""
    window_starts = windows["start"] - now
    window_ends = windows["end"] - now
    is_break = window_starts[1:] > window_ends[:-1]
    starts = np.append(window_starts[:1], window_starts[1:][is_break])
    ends = np.append(window_ends[:-1][is_break], window_ends[-1:])
    shifts = np.zeros(len(starts) + 2, SHIFT)
    shifts["start"] = np.concatenate([[_CLOCK_START], starts, [ends.max(initial=0) + _AFTER_THE_END]])
    shifts["until"] = np.concatenate([[0], np.cumsum(ends - starts), [NEVER]])
    shifts["since"] = np.append(_CLOCK_START, shifts["until"][:-1])
    shifts["resumes"] = np.append(shifts["start"][1:], NEVER)
    return shifts
