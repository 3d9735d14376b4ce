"""What each operation of a job, or each activity of a stage, waits for."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from core import plant as file
from core.model.work import Link
from core.plant.work import Dependency, Predecessor
from core.times import whole_seconds

Step = file.OperationSpec | file.ActivitySpec

_LAGS = {"min_lag", "max_lag"}


def choice_of(job: str, route: file.Route) -> str:
    return f"{job}/{route.choice}" if route.choice else job


def links_in(
    steps: Sequence[Step], routes: Sequence[file.Route] = (), job: str = ""
) -> dict[str, list[Link]]:
    """Each follows the nearest one listed before it that is present, unless it names its predecessors."""
    optional = {name for route in routes for name in route.operations}
    links: dict[str, list[Link]] = {}
    for place, step in enumerate(steps):
        if step.predecessors is None:
            links[step.id] = list(_to_nearest(steps, place, optional))
        else:
            named = (_link(it.id, it if it.model_fields_set & _LAGS else step) for it in step.predecessors)
            links[step.id] = list(dict.fromkeys(named))
    for after, link in _of_routes(routes, job):
        links.get(after, []).append(link)
    return links


def predecessors_in(links: Mapping[str, Sequence[Link]]) -> dict[str, tuple[str, ...]]:
    """All that each may wait for; less the routes' own links, if those would together form a cycle."""
    graph = {name: tuple(dict.fromkeys(link.before for link in own)) for name, own in links.items()}
    if any(link.route for own in links.values() for link in own) and cycle_in(graph):
        return predecessors_in({name: [it for it in own if not it.route] for name, own in links.items()})
    return graph


def cycle_in(graph: Mapping[str, Sequence[str]]) -> list[str]:
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return list(error.args[1])
    return []


def _link(before: str, lags: Step | Predecessor | Dependency) -> Link:
    if not lags.min_lag and lags.max_lag is None:
        return Link(before)
    least = whole_seconds(lags.min_lag)
    return Link(before, least, None if lags.max_lag is None else max(least, math.floor(lags.max_lag)))


def _to_nearest(steps: Sequence[Step], place: int, optional: set[str]) -> Iterator[Link]:
    for earlier in range(place - 1, -1, -1):
        link, is_certain = _link(steps[earlier].id, steps[place]), steps[earlier].id not in optional
        yield link if is_certain and earlier == place - 1 else link._replace(nearest=True)
        if is_certain:
            return


def _of_routes(routes: Sequence[file.Route], job: str) -> Iterator[tuple[str, Link]]:
    takers = defaultdict(list)
    for route in routes:
        for dependency in route.dependencies:
            takers[dependency.after, _link(dependency.before, dependency)].append(route)
    for (after, link), own in takers.items():
        yield from ((after, link._replace(route=(choice_of(job, route), route.id))) for route in own)
