"""Works out what each step waits for. A step is an operation of a job, or an activity of a stage."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from core.model.work import Link
from core.plant import ActivitySpec, OperationSpec, Route
from core.plant.work import LAG_KEYS, Dependency, Predecessor
from core.times import whole_seconds

Step = OperationSpec | ActivitySpec


def choice_of(job: str, route: Route) -> str:
    """Returns the name of the choice that a route belongs to: `<job>` or `<job>/<choice>`."""
    return f"{job}/{route.choice}" if route.choice else job


def links_in(steps: Sequence[Step], routes: Sequence[Route] = (), job: str = "") -> dict[str, list[Link]]:
    """Returns the links of each step, with those that the routes add.

    A step that names no predecessors follows the nearest one that is listed before it and is present.
    """
    optional = {name for route in routes for name in route.operations}
    links: dict[str, list[Link]] = {}
    for index, step in enumerate(steps):
        if step.predecessors is None:
            links[step.id] = list(_links_to_nearest(steps, index, optional))
        else:
            links[step.id] = list(dict.fromkeys(_named_links(step)))
    for after, link in _route_links(routes, job):
        if after in links:
            links[after].append(link)
    return links


def predecessors_in(links: Mapping[str, Sequence[Link]]) -> dict[str, tuple[str, ...]]:
    """Returns all that each step may wait for, but without the routes' links if those would form a cycle."""
    graph = {
        name: tuple(dict.fromkeys(link.before for link in step_links)) for name, step_links in links.items()
    }
    has_route_links = any(link.route for step_links in links.values() for link in step_links)
    if has_route_links and cycle_in(graph):
        common_links = {
            name: [link for link in step_links if not link.route] for name, step_links in links.items()
        }
        return predecessors_in(common_links)
    return graph


def cycle_in(graph: Mapping[str, Sequence[str]]) -> list[str]:
    """Returns the names along one cycle of a graph, or an empty list if it has none."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return list(error.args[1])
    return []


def _link(before: str, lags: Step | Predecessor | Dependency) -> Link:
    """Makes a link with lags in whole seconds. Rounding narrows them, but never makes them cross."""
    if not lags.min_lag and lags.max_lag is None:
        return Link(before)
    min_lag = whole_seconds(lags.min_lag)
    max_lag = None if lags.max_lag is None else max(min_lag, math.floor(lags.max_lag))
    return Link(before, min_lag, max_lag)


def _named_links(step: Step) -> Iterator[Link]:
    for predecessor in step.predecessors or ():
        has_own_lags = predecessor.model_fields_set & LAG_KEYS
        yield _link(predecessor.id, predecessor if has_own_lags else step)


def _links_to_nearest(steps: Sequence[Step], index: int, optional: set[str]) -> Iterator[Link]:
    """Yields a link to each earlier step, going back as far as the first that is certain to be present."""
    for earlier in range(index - 1, -1, -1):
        link = _link(steps[earlier].id, steps[index])
        is_certain = link.before not in optional
        is_only_candidate = is_certain and earlier == index - 1
        yield link if is_only_candidate else link._replace(nearest=True)
        if is_certain:
            return


def _route_links(routes: Sequence[Route], job: str) -> Iterator[tuple[str, Link]]:
    """Yields each dependency of a route as the waiting operation and its link. Equal ones come together."""
    routes_by_link = defaultdict(list)
    for route in routes:
        for dependency in route.dependencies:
            routes_by_link[dependency.after, _link(dependency.before, dependency)].append(route)
    for (after, link), link_routes in routes_by_link.items():
        for route in link_routes:
            yield after, link._replace(route=(choice_of(job, route), route.id))
