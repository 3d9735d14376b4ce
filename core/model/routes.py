"""Which routes are still possible, and what is left of the work once others are ruled out."""

from collections.abc import Callable, Collection, Iterable, Mapping

from core.model.problem import Choice
from core.model.work import Link, Operation

_PLAIN = Link("")[1:]


def preferring(choice: Choice, wishes: Iterable[Callable[[str, frozenset[str]], float]]) -> Choice:
    """Keeps the routes that do best by each wish in turn. A wish gives a route and its operations a cost."""
    routes = choice.routes
    for wish in wishes:
        costs = {name: wish(name, operations) for name, operations in routes.items()}
        routes = {name: routes[name] for name, cost in costs.items() if cost == min(costs.values())}
    return choice._replace(routes=routes)


def through(
    choices: Mapping[str, Choice], operations: Mapping[str, Operation], begun: Collection[str]
) -> dict[str, Choice]:
    """Work that has begun pins its route: those are left that have the most of it and skip least."""
    if not (choices and begun):
        return dict(choices)
    passed = {before for name in begun for before in _waited_for(operations[name])}.difference(begun)
    wishes: list[Callable[[str, frozenset[str]], float]] = [
        lambda _, members: -sum(name in begun for name in members),
        lambda _, members: len(members & passed),
    ]
    return {name: preferring(choice, wishes) for name, choice in choices.items()}


def _waited_for(operation: Operation) -> Iterable[str]:
    """A route's own dependency says nothing about the others."""
    return (link.before for link in operation.all_links() if link.route is None)


def narrowed(
    operations: Mapping[str, Operation], choices: Mapping[str, Choice], kept: Collection[str] = ()
) -> dict[str, Operation]:
    """Without the operations that no route has, unless `kept`; and with what is now certain made plain."""
    if not choices:
        return dict(operations)
    absent, optional = set(), set()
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
        links = _possible(operation.all_links(), choices, absent, optional)
        operation = operation._replace(choice=operation.choice if operation.id in optional else None)
        return linked(operation, links)

    return {name: narrow(operation) for name, operation in operations.items() if name not in absent}


def taking(choices: Mapping[str, Choice], routes: Mapping[str, str]) -> dict[str, Choice]:
    """Each with only the route that is named for it, if one is."""
    return {
        name: it._replace(routes={routes[name]: it.routes[routes[name]]}) if name in routes else it
        for name, it in choices.items()
    }


def linked(operation: Operation, links: Collection[Link]) -> Operation:
    """With these links in place of its own."""
    known = set(operation.predecessors)
    waits = (it.before for it in links if it.ready is None and (not it.route or it.before in known))
    is_plain = all(link[1:] == _PLAIN for link in links)
    return operation._replace(
        predecessors=tuple(dict.fromkeys(waits)), links=() if is_plain else tuple(links)
    )


def _possible(
    links: Iterable[Link], choices: Mapping[str, Choice], absent: set[str], optional: set[str]
) -> list[Link]:
    possible: list[Link] = []
    has_nearest = False
    for link in links:
        routes = choices[link.route[0]].routes if link.route else {}
        if link.before in absent or (link.route and link.route[1] not in routes):
            continue
        if link.nearest:
            if has_nearest:
                continue
            has_nearest = link.before not in optional
            link = link._replace(nearest=not has_nearest or any(it.nearest for it in possible))
        possible.append(link._replace(route=None) if len(routes) == 1 else link)
    return list(dict.fromkeys(possible))
