"""Rules out routes, and works out what is left of the operations and their links."""

from collections.abc import Callable, Collection, Iterable, Mapping

from core.model.problem import Choice
from core.model.work import Link, Operation

#: A criterion gives a route a cost, from its name and its operations. Lower is better.
RouteCriterion = Callable[[str, frozenset[str]], float]

#: The fields after `before` of a link that is a bare predecessor.
_PLAIN_LINK_FIELDS = Link("")[1:]


def prefer_routes(choice: Choice, criteria: Iterable[RouteCriterion]) -> Choice:
    """Keeps the routes that cost least by the first criterion, then of those by the second, and so on."""
    routes = choice.routes
    for criterion in criteria:
        costs = {name: criterion(name, operations) for name, operations in routes.items()}
        routes = {name: routes[name] for name, cost in costs.items() if cost == min(costs.values())}
    return choice._replace(routes=routes)


def keep_started_routes(
    choices: Mapping[str, Choice], operations: Mapping[str, Operation], started: Collection[str]
) -> dict[str, Choice]:
    """Keeps the routes that agree best with the started operations.

    Those are the routes with the most started operations, and among them those with the fewest operations
    that started work has skipped.
    """
    if not (choices and started):
        return dict(choices)
    awaited = {before for name in started for before in _predecessors_on_any_route(operations[name])}
    skipped = awaited.difference(started)
    criteria: list[RouteCriterion] = [
        lambda _, members: -sum(name in started for name in members),
        lambda _, members: len(members & skipped),
    ]
    return {name: prefer_routes(choice, criteria) for name, choice in choices.items()}


def take_routes(choices: Mapping[str, Choice], routes: Mapping[str, str]) -> dict[str, Choice]:
    """Leaves each choice with only the route that `routes` names for it. Other choices stay as they are."""
    decided = {}
    for name, choice in choices.items():
        if name in routes:
            route = routes[name]
            choice = choice._replace(routes={route: choice.routes[route]})
        decided[name] = choice
    return decided


def narrow_to_routes(
    operations: Mapping[str, Operation], choices: Mapping[str, Choice], kept: Collection[str] = ()
) -> dict[str, Operation]:
    """Drops the operations that no remaining route has, unless they are `kept`.

    An operation or a link that is on every remaining route no longer depends on its choice.
    """
    if not choices:
        return dict(operations)
    absent: set[str] = set()
    optional: set[str] = set()
    for name, operation in operations.items():
        if operation.choice and name not in kept:
            routes = choices[operation.choice].routes.values()
            if not any(name in route for route in routes):
                absent.add(name)
            elif not all(name in route for route in routes):
                optional.add(name)

    def narrow(operation: Operation) -> Operation:
        if not (operation.choice or operation.links or absent.intersection(operation.predecessors)):
            return operation
        links = _possible_links(operation.all_links(), choices, absent, optional)
        choice = operation.choice if operation.id in optional else None
        return with_links(operation._replace(choice=choice), links)

    return {name: narrow(operation) for name, operation in operations.items() if name not in absent}


def with_links(operation: Operation, links: Collection[Link]) -> Operation:
    """Returns the operation with these links in place of its own, and with `predecessors` to match."""
    listed = set(operation.predecessors)
    # A route's link adds no predecessor, because the links of different routes may form a cycle.
    predecessors = (
        link.before for link in links if link.ready is None and (not link.route or link.before in listed)
    )
    is_plain = all(link[1:] == _PLAIN_LINK_FIELDS for link in links)
    return operation._replace(
        predecessors=tuple(dict.fromkeys(predecessors)), links=() if is_plain else tuple(links)
    )


def _predecessors_on_any_route(operation: Operation) -> Iterable[str]:
    """Leaves out the dependencies of single routes, which say nothing about the other routes."""
    return (link.before for link in operation.all_links() if link.route is None)


def _possible_links(
    links: Iterable[Link], choices: Mapping[str, Choice], absent: set[str], optional: set[str]
) -> list[Link]:
    """Returns the links that can still hold, without the conditions that are now certain to be met."""
    possible: list[Link] = []
    has_certain_nearest = False
    for link in links:
        if link.before in absent:
            continue
        if link.route:
            choice, route = link.route
            routes = choices[choice].routes
            if route not in routes:
                continue
            if len(routes) == 1:
                link = link._replace(route=None)
        if link.nearest:
            # The first candidate that is certain to be present hides all that come after it.
            if has_certain_nearest:
                continue
            has_certain_nearest = link.before not in optional
            is_conditional = not has_certain_nearest or any(earlier.nearest for earlier in possible)
            link = link._replace(nearest=is_conditional)
        possible.append(link)
    return list(dict.fromkeys(possible))
