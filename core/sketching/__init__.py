"""Sketches a model around one of its plans, for the kernels of `core.kernels.lean`.

A sketch is exact for machines and pools with calendars, changeovers by family, stock and deliveries, minimum
lags, deadlines, pins and the built-in measures. It keeps the plan's routes, and leaves out further resources,
maximum lags, policies and extensions. So what is found on it is only ever judged by the decoder.
"""

import numpy as np

from core.compilation.tables import assign_runs, unrolled
from core.kernels.layout import COST, NEVER, NONE, SETUP, STABILITY, Model, Numbers, Records, record
from core.kernels.lean import sketch as kinds
from core.kernels.lean.sketch import AWAY, FAR, UNTIMED, VOID, Layout, Sketch
from core.kernels.measuring import CHANGE_SECONDS
from core.kernels.schedule import Solution
from core.sketching.arcs import Arcs, waits
from core.sketching.charges import Charges
from core.sketching.lanes import Lanes
from core.sketching.options import activities_on_machine, lanes_taken, list_options
from core.sketching.weights import Weights, beat_of
from core.workbench import Candidate


class Sketched:
    """A sketch, and the way between its layouts and the model's solutions."""

    def __init__(self, model: Model, candidate: Candidate, weights: Weights) -> None:
        self._model, self._weights = model, weights
        schedule, slots = candidate.schedule, candidate.schedule.slots
        self.lanes = lanes = Lanes(model, schedule.opening, weights)
        self._is_placed, self._routes = slots["end"] < NEVER, candidate.solution.routes.copy()
        self._is_open = np.zeros(len(slots), bool)
        self._is_open[candidate.solution.order] = True
        self._is_open &= self._is_placed

        # Fixed work is part of it where other work may go before it.
        resources = model.modes["resource"][slots["mode"]]
        is_ahead = (slots["end"] > schedule.opening.stations["free"][resources]) & (
            slots["start"] < slots["end"]
        )
        is_part = self._is_open | (self._is_placed & is_ahead & (lanes.widths[resources] > 0))
        self.operations = operations = self._in_order(candidate, is_part)
        self._first = len(lanes.clocks)
        self._node_of = np.full(len(slots), VOID)
        self._node_of[operations] = self._first + np.arange(len(operations))
        self.sketch = self._draw(candidate)

    def suits(self, candidate: Candidate) -> bool:
        """Whether it plans the same work, in modes that the sketch has."""
        slots = candidate.schedule.slots
        return bool(
            np.array_equal(slots["end"] < NEVER, self._is_placed)
            and np.array_equal(candidate.solution.routes, self._routes)
            and (self._first_options[slots["mode"][self.operations]] != VOID).all()
        )

    def layout_of(self, candidate: Candidate) -> Layout | None:
        """None if its starts go against an order that has to be kept."""
        sketch, operations = self.sketch, self._in_order(candidate, self._node_of != VOID)
        slots, nodes = candidate.schedule.slots[operations], self._node_of[operations]
        order, chosen = np.arange(len(sketch.nodes)), sketch.facts["first_option"].copy()
        order[sketch.first_operation : sketch.first_join] = nodes
        units = lanes_taken(self.lanes, self._model.modes["resource"][slots["mode"]], slots)
        chosen[nodes] = self._first_options[slots["mode"]] + units
        ranks = np.argsort(order)
        return (
            Layout(order=order, chosen=chosen)
            if (ranks[self._arcs.before] < ranks[self._arcs.after]).all()
            else None
        )

    def solution_of(self, layout: Layout, like: Solution) -> Solution:
        """With all that the sketch leaves out as it is in `like`."""
        sketch, solution = self.sketch, like.copy()
        nodes = layout.order[sketch.first_operation : sketch.first_join]
        operations = self.operations[nodes - self._first]
        is_open = self._is_open[operations]
        solution.order[:] = np.concatenate([operations[is_open], like.order[~self._is_open[like.order]]])
        solution.modes[operations[is_open]] = sketch.options["mode"][layout.chosen[nodes[is_open]]]
        return solution

    def _in_order(self, candidate: Candidate, is_part: Numbers) -> Numbers:
        """By start, and at one instant as they were placed."""
        order = candidate.schedule.queue if self._model.intricate else candidate.solution.order
        listed = np.concatenate([np.flatnonzero(is_part & ~self._is_open), order[self._is_open[order]]])
        return listed[np.argsort(candidate.schedule.slots["start"][listed], kind="stable")]

    def _draw(self, candidate: Candidate) -> Sketch:
        model, operations, first, lanes = self._model, self.operations, self._first, self.lanes
        own, slots = model.operations[operations], candidate.schedule.slots[operations]
        is_held = ~self._is_open[operations] | (slots["start"] == own["pin"])
        arcs, release = waits(model, candidate, self._is_open)
        arcs = Arcs(self._node_of[arcs.before] - first, self._node_of[arcs.after] - first, arcs.lag)
        if model.intricate:
            # A committed order that the plan already breaks is left to the decoder.
            arcs = arcs.where(arcs.before < arcs.after)
        trailing = activities_on_machine(model)[1][slots["mode"]]
        overhang = slots["ready"] - slots["end"] - trailing
        arcs.lag[arcs.lag != UNTIMED] += overhang[arcs.before[arcs.lag != UNTIMED]]

        charges, beat = Charges(model, candidate.schedule.slots, operations, overhang), beat_of(model)
        charges.hold(np.where(is_held, slots["end"] + trailing, own["deadline"] - overhang), beat)
        is_last = np.ones(len(own), bool)
        is_last[arcs.before[(arcs.lag != UNTIMED) & (own["job"][arcs.before] == own["job"][arcs.after])]] = (
            False
        )
        charges.add_objectives(self._weights, is_last)
        before, after, lags = map(np.concatenate, zip(arcs, *charges.arcs, strict=True))
        self._arcs = Arcs(first + before, first + after, lags)

        nodes, facts = (
            np.zeros(first + charges.count, kinds.NODE),
            np.zeros(first + charges.count, kinds.FACTS),
        )
        nodes["rank"][VOID], part = -1, slice(first, first + len(own))
        families = np.concatenate([lanes.families, model.particulars["family"][operations]])
        nodes["column"], nodes["place"][VOID], facts["released"] = model.families, FAR, FAR
        nodes["column"][: len(families)] = np.where(families == NONE, model.families, families)
        nodes["clock"][:first] = nodes["shift"][:first] = lanes.clocks
        if self._weights[STABILITY]:
            facts["released"][part] = np.minimum(own["released_start"] - model.now, FAR)
        owners, table = charges.table()
        assign_runs(facts, "charge", np.bincount(first + owners, minlength=len(facts)))
        free_until = np.full(len(facts), FAR)
        np.minimum.at(free_until, first + owners, table["at"])
        starts = np.where(self._is_open[operations], release[operations], slots["start"])
        return Sketch(
            first_operation=first,
            first_join=part.stop,
            delay_cost=float(self._weights[STABILITY] / CHANGE_SECONDS),
            change_cost=float(self._weights[STABILITY]),
            beat=beat,
            nodes=nodes,
            facts=facts,
            options=self._options(nodes, facts, own, slots, starts - model.now, is_held, free_until),
            turns=lanes.turns,
            ins=_arc_table(nodes, "in", self._arcs.after, self._arcs.before, lags),
            outs=_arc_table(nodes, "out", self._arcs.before, self._arcs.after, lags),
            charges=table,
            shifts=lanes.shifts,
            **self._materials(candidate, nodes, facts),
        )

    def _options(
        self,
        nodes: Records,
        facts: Records,
        own: Records,
        slots: Records,
        release: Numbers,
        is_held: Numbers,
        free_until: Numbers,
    ) -> Records:
        """Those of the operations, between one for each head and one for each join."""
        model, lanes, first, weights = self._model, self.lanes, self._first, self._weights
        places, options = list_options(model, lanes, own, slots, is_held)
        on, modes = options["lane"], model.modes[options["mode"]]
        options["release"] = lanes.worked_by(on, np.maximum(0, release[places]))
        options["opens"] = lanes.worked_by(
            on, model.particulars["opens"][self.operations[places]] - model.now
        )
        fixed = np.flatnonzero(~self._is_open[self.operations[places]])
        options["work"][fixed] = (
            lanes.worked_by(on[fixed], slots["end"][places[fixed]] - model.now) - options["release"][fixed]
        )
        for name in ("lead", "opens", "unbroken"):
            options[name][fixed] = 0
        released = facts["released"][first + places]
        is_there = modes["resource"] == own["released_resource"][places]
        stays = (
            (released < FAR) & is_there & (model.resources["single"][modes["resource"]] > 0) & (on != VOID)
        )
        stays[fixed] = False
        options["place"] = np.where(stays, released, AWAY)
        options["cost"] = weights[COST] * modes["cost"] + weights[SETUP] * options["lead"]
        options["cost"] += weights[STABILITY] * ((released < FAR) & ~is_there)
        on_time = lanes.worked_by(on, released + 1) - 1 + options["work"]
        options["calm"] = np.minimum(on_time, lanes.worked_by(on, free_until[first + places]))

        table = np.zeros(len(facts) - len(own) + len(options), kinds.OPTION)
        table[first : first + len(options)] = options
        table["lane"][:first], table["calm"][:first] = np.arange(first), FAR
        table["release"][:first] = lanes.worked_by(np.arange(first), lanes.free)
        table["calm"][first + len(options) :] = free_until[first + len(own) :]
        counts = np.ones(len(facts), np.int64)
        counts[first : first + len(own)] = np.bincount(places, minlength=len(own))
        assign_runs(facts, "option", counts)
        table["row"] = lanes.rows(table["lane"], nodes["column"].repeat(counts))
        table["place"][:first], table["place"][first + len(options) :] = -FAR, AWAY
        self._first_options = np.full(len(model.modes), VOID)
        self._first_options[options["mode"][::-1]] = first + np.arange(len(options))[::-1]
        return table

    def _materials(self, candidate: Candidate, nodes: Records, facts: Records) -> dict[str, Records]:
        """Products come when they do in this plan."""
        model, schedule = self._model, candidate.schedule
        modes = model.modes[schedule.slots["mode"][self.operations]]
        modes["last_lot"] = np.where(
            self._is_open[self.operations], modes["first_product"], modes["first_lot"]
        )
        places, lots = unrolled(modes, "lot")
        assign_runs(facts, "draw", np.bincount(self._first + places, minlength=len(facts)))
        runs = np.zeros(len(model.materials), record("first_step last_step"))
        runs["first_step"], runs["last_step"] = (
            model.materials["first_step"],
            schedule.floor.stocks["last_step"],
        )
        materials, steps = unrolled(runs, "step")
        supplies, firsts = (
            np.zeros(len(steps), kinds.SUPPLY),
            np.searchsorted(materials, np.arange(len(runs))),
        )
        supplies["at"] = np.minimum(schedule.floor.steps["at"][steps] - model.now, FAR)
        supplies["level"] = schedule.floor.steps["level"][steps] - schedule.opening.stocks["taken"][materials]
        supplies["level"][firsts - 1] = NEVER
        draws = np.zeros(len(lots), kinds.DRAW)
        draws["material"], draws["quantity"] = model.lots["material"][lots], model.lots["quantity"][lots]
        draws["step"] = firsts[draws["material"]]
        np.bitwise_or.at(nodes["draws"], self._first + places, 1 << draws["material"] % 63)
        return {"draws": draws, "materials": firsts, "supplies": supplies}


def _arc_table(nodes: Records, name: str, owners: Numbers, others: Numbers, lags: Numbers) -> Records:
    counts = np.bincount(owners, minlength=len(nodes))
    assign_runs(nodes, name, np.maximum(1, counts))
    table, order = np.zeros(np.maximum(1, counts).sum(), kinds.ARC), np.argsort(owners, kind="stable")
    places = np.arange(len(owners)) + np.cumsum(counts == 0)[owners[order]]
    table["node"][places], table["lag"][places] = others[order], lags[order]
    return table
