"""A sketch's lanes, with their clocks and their turns."""

import numpy as np

from core.compilation.tables import unrolled
from core.kernels.graph.model import FAR, SHIFT, TURN
from core.kernels.layout import NEVER, NONE, SETUP, TRANSITION_COST, Model, Numbers, Records
from core.kernels.schedule import ShopState
from core.search.graph.activities import of_first_ways
from core.search.graph.weights import HARD, Weights

#: A larger pool gets no lanes, and is taken to have room for all.
MOST_UNITS = 16
#: Work that does not fit a calendar is taken to go on this much later.
_AFTER_THE_END = 10**8
#: Beyond this many turns in all, the sketch does without setups.
_MOST_TURNS = 4_000_000


class Lanes:
    """Lane 0 is `VOID`'s: it has no order, and a clock that never stands."""

    def __init__(self, model: Model, opening: ShopState, weights: Weights) -> None:
        self._model = model
        capacity = model.tracks["capacity"][: len(model.resources)]
        demand = np.bincount(model.modes["resource"], minlength=len(capacity))
        widths = np.minimum(capacity, demand)
        #: For each resource: how many lanes it has, and the first of them.
        self.widths = np.where(widths > MOST_UNITS, 0, widths)
        self.firsts = np.where(self.widths, 1 + np.cumsum(self.widths) - self.widths, 0)
        #: For each lane but the first.
        self.resources = np.repeat(np.arange(len(capacity)), self.widths)
        self.clocks, self._first_turns = (np.zeros(1 + len(self.resources), np.int64) for _ in range(2))
        self.shifts = self._wind_clocks()
        clocks = np.cumsum(self.shifts["start"] == -2 * FAR)
        self._offsets = 8 * FAR * clocks
        self._keys = self._offsets + self.shifts["start"]
        self.turns = self._list_turns(weights)
        stations = opening.stations[self.resources]
        self.free = np.append(0, stations["free"] - model.now)
        self.families = np.append(NONE, stations["family"])

    def worked_by(self, lanes: Numbers, instants: Numbers) -> Numbers:
        instants = np.clip(instants, -FAR, FAR)
        place = np.searchsorted(self._keys, self._offsets[self.clocks[lanes]] + instants, "right") - 1
        since, until, start = (self.shifts[name][place] for name in ("since", "until", "start"))
        return np.minimum(until, since + instants - start)

    def units_taken(self, slots: Records) -> Numbers:
        """The lane of its resource, from 0, on which each of these runs. They are in order of start."""
        resources, work = (self._model.modes[name][slots["mode"]] for name in ("resource", "work"))
        units = np.zeros(len(slots), np.int64)
        pooled = np.flatnonzero((self.widths[resources] > 1) & (work > 0))
        free = {pool: [-NEVER] * self.widths[pool] for pool in np.unique(resources[pooled]).tolist()}
        for place, pool, end in zip(
            *(it.tolist() for it in (pooled, resources[pooled], slots["end"][pooled])), strict=True
        ):
            units[place] = unit = free[pool].index(min(free[pool]))
            free[pool][unit] = end
        return units

    def rows(self, lanes: Numbers, columns: Numbers) -> Numbers:
        """Where the turns from these families begin. The first row has nothing, for lanes without turns."""
        firsts = self._first_turns[lanes]
        return np.where(firsts, firsts + columns * (self._model.families + 1), 0)

    def _wind_clocks(self) -> Records:
        always = np.array([(-2 * FAR, NEVER, -2 * FAR, NEVER)], SHIFT)
        tables, count, clocks = [always], 1, dict[tuple[int, int], int]()
        runs = self._model.resources[["first_window", "last_window"]][self.resources].tolist()
        for first, last in dict.fromkeys(runs):
            shifts = _shifts(self._model.windows[first:last], self._model.now)
            is_always = len(shifts) == 3 and shifts["start"][1] == 0 and shifts["until"][1] > _AFTER_THE_END
            clocks[first, last] = 0 if is_always else count
            if not is_always:
                tables.append(shifts)
                count += len(shifts)
        self.clocks[1:] = [clocks[run] for run in runs]
        return np.concatenate([it.view(np.int64) for it in tables]).view(SHIFT)

    def _list_turns(self, weights: Weights) -> Records:
        """Only the last family counts, and work without a family clears it."""
        model, width = self._model, self._model.families + 1
        firsts = model.resources["first_turn"][self.resources]
        lanes = np.flatnonzero(firsts != NONE)
        if not 0 < len(lanes) * width**2 <= _MOST_TURNS:
            return np.zeros(width, TURN)
        families, firsts = np.arange(model.families), firsts[lanes, None]
        # Whatever the state, a family leads to a row that ends in it. The machine's own is the first row.
        rows = firsts + model.turns["state"][firsts + families]
        numbers = model.turns["changeover"][rows[:, :, None] + families]
        owners, activities = unrolled(model.changeovers, "activity")
        work = np.bincount(owners, of_first_ways(model, "work")[activities], len(model.changeovers))
        cost = weights[SETUP] * work + weights[TRANSITION_COST] * model.changeovers["cost"]
        turns = np.zeros(width + len(lanes) * width**2, TURN)
        squares = turns[width:].reshape(len(lanes), width, width)[:, :-1, :-1]
        squares["setup"], squares["cost"] = work[numbers], np.where(numbers == NONE, HARD, cost[numbers])
        self._first_turns[1 + lanes] = width + np.arange(len(lanes)) * width**2
        return turns


def _shifts(windows: Records, now: int) -> Records:
    """Windows that touch are one shift. One before and one after them cover all other time."""
    starts, ends = windows["start"] - now, windows["end"] - now
    is_break = starts[1:] > ends[:-1]
    starts, ends = np.append(starts[:1], starts[1:][is_break]), np.append(ends[:-1][is_break], ends[-1:])
    shifts = np.zeros(len(starts) + 2, SHIFT)
    shifts["start"] = np.concatenate([[-2 * FAR], starts, [ends.max(initial=0) + _AFTER_THE_END]])
    shifts["until"] = np.concatenate([[0], np.cumsum(ends - starts), [NEVER]])
    shifts["since"] = np.append(-2 * FAR, shifts["until"][:-1])
    shifts["resumes"] = np.append(shifts["start"][1:], NEVER)
    return shifts
