"""The choices beside the order that a dispatch policy fixes: routes, activity ways, and modes by material."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from core.kernels.layout import NONE, Model
from core.model.work import Mode
from core.retiming.prepared_problem import PreparedProblem


class Option(NamedTuple):
    kind: Literal["routes", "modes", "ways"]
    #: The choice; the operation; or the operation (for a cleanup, the machine) and the activity.
    subject: tuple[str, ...]
    #: Its place in a solution's genes.
    gene: int
    #: What the gene may be, and the name of each. The first holds unless a policy says otherwise, and has no
    #: name where it leaves the choice to the dispatcher.
    values: tuple[int, ...]
    names: tuple[str | None, ...]


def options_of(bench: PreparedProblem) -> list[Option]:
    return [*_routes(bench), *_modes(bench), *_ways(bench)]


def _routes(bench: PreparedProblem) -> Iterator[Option]:
    guided, names = bench.guided, bench.compiled.routes
    for number, (first, last) in enumerate(bench.model.choices.tolist()):
        usual = int(guided.routes[number])
        routes = (usual, *(it for it in range(first, last) if it != usual))
        gene = len(guided.order) + len(guided.modes) + number
        yield Option("routes", (names[first][0],), gene, routes, tuple(names[it][1] for it in routes))


def _modes(bench: PreparedProblem) -> Iterator[Option]:
    """Which of these is best shows only in what is left for later work, so no signal could tell."""
    model, movable = bench.model, bench.movable()
    lots, firsts = model.modes[["first_lot", "last_lot"]], model.operations["first_mode"]
    differing = model.modes["operation"][lots != lots[firsts[model.modes["operation"]]]]
    for index in np.intersect1d(differing, movable[bench.opening.details["walled"][movable] == 0]).tolist():
        operation, modes = (
            bench.compiled.operations[index],
            range(firsts[index], model.operations[index]["last_mode"]),
        )
        names = (_name(operation.modes, int(model.modes["number"][it])) for it in modes)
        yield Option(
            "modes", (operation.id,), len(bench.guided.order) + index, (NONE, *modes), (None, *names)
        )


def _ways(bench: PreparedProblem) -> Iterator[Option]:
    """Activities of different modes or changeovers may share a gene. It is named for that with most ways."""
    model, compiled, guided = bench.model, bench.compiled, bench.guided
    offset, activities = len(guided.order) + len(guided.modes) + len(guided.routes), model.activities
    counts, taken = activities["last_way"] - activities["first_way"], set()
    for owner, own in _activities(bench) if len(guided.ways) else ():
        particulars, by_gene = model.particulars[owner], dict[int, int]()
        for it in sorted((it for it in own if counts[it] > 1), key=lambda it: (-counts[it], it)):
            gene = int(activities["gene"][it])
            by_gene.setdefault(int(particulars["last_task" if gene < 0 else "first_task"]) + gene, it)
        machine = owner - len(compiled.operations)
        name = compiled.operations[owner].id if machine < 0 else compiled.resources[machine]
        for gene, it in by_gene.items():
            activity = compiled.activities[it][1]
            subject = name, activity.id
            while subject in taken:
                subject = name, subject[1] + "'"
            taken.add(subject)
            numbers = model.ways["number"][activities["first_way"][it] : activities["last_way"][it]].tolist()
            names = (_name(activity.modes, number) for number in numbers)
            yield Option("ways", subject, offset + gene, (NONE, *range(len(numbers))), (None, *names))


def _activities(bench: PreparedProblem) -> Iterator[tuple[int, set[int]]]:
    """Those that may come with each operation that is not fixed, and with each machine's cleanup."""
    model = bench.model

    @cache
    def of_machine(machine: int, cleanup: bool) -> set[int]:
        own = _changeover_activities(model, machine)
        return {it for it in own if (bench.compiled.activities[it][0] == "cleanup") == cleanup}

    for index in np.sort(bench.guided.order).tolist():
        own, operation = set[int](), model.operations[index]
        for mode in model.modes[operation["first_mode"] : operation["last_mode"]]:
            own.update(range(mode["first_activity"], mode["last_activity"]))
            if model.particulars["family"][index] != NONE:
                own |= of_machine(int(mode["resource"]), False)
        yield index, own
    for machine in range(len(model.resources)):
        yield len(model.operations) + machine, of_machine(machine, True)


def _changeover_activities(model: Model, machine: int) -> set[int]:
    firsts = model.resources["first_turn"]
    if firsts[machine] == NONE:
        return set()
    turns = model.turns[firsts[machine] : firsts[firsts > firsts[machine]].min(initial=len(model.turns))]
    changeovers = model.changeovers[np.setdiff1d(turns["changeover"], [NONE])]
    return {it for own in changeovers for it in range(own["first_activity"], own["last_activity"])}


def _name(modes: Sequence[Mode], number: int) -> str:
    """Its id; else its resource, unless that could mean another; else its number."""
    mode = modes[number]
    is_clear = sum(mode.resource in (it.id, it.resource) for it in modes) == 1
    return mode.id or (mode.resource if is_clear else f"#{number}")
