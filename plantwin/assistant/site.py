"""A client for one site. It reaches only the routes meant for an assistant, and knows the plant's time."""

import re
from functools import cached_property
from typing import Any
from urllib.parse import quote

from core.model.plan import Document
from core.times import TimeBase, parse_time
from plantwin.assistant.service import Refusal, ServiceClient
from twin_state.lookup import unknown_name_message

_SCENARIO_ROUTE = r"scenarios/s[0-9]+"
#: Whatever a tool is given, it reaches no other route. The service refuses an agent's decisions as well.
_ALLOWED_ROUTES = {
    "GET": "pulse|status|state|plan|board|why|check|compare|pins|rules|revisions|history|sources|scenarios"
    rf"|{_SCENARIO_ROUTE}|proposals(/p[0-9]+)?",
    "POST": f"scenarios|{_SCENARIO_ROUTE}/(solve|promote|draft)",
    "PATCH": _SCENARIO_ROUTE,
    "DELETE": _SCENARIO_ROUTE,
}
_INSTANT_KEYS = frozenset(
    ("start", "end", "due", "deadline", "release", "finish", "until", "from", "to", "now", "at")
)


_MAX_NAMES_LISTED = 20


class SiteClient:
    """Sends the requests of one tool call to one site, and converts the times and figures in the answers."""

    def __init__(self, service: ServiceClient, name: str | None, needs_scheduler: bool = False) -> None:
        self.name = _choose_site(service.request("GET", "/api/v1/sites"), name)
        self._service = service
        if needs_scheduler:
            service.ensure_ready()

    def get(self, route: str, **query: Any) -> Any:
        return self.request("GET", route, **query)

    def request(self, method: str, route: str, body: Document | None = None, **query: Any) -> Any:
        if not re.fullmatch(_ALLOWED_ROUTES.get(method, ""), route):
            raise Refusal("an assistant may not do that", "Leave it to a planner, in the console.")
        path = f"/api/v1/sites/{quote(self.name, safe='')}/{route}"
        try:
            return self._service.request(method, path, body, **query)
        except Refusal as refusal:
            if refusal.cause.startswith("there is no scenario"):
                latest = self.get("scenarios")[-_MAX_NAMES_LISTED:]
                ids = ", ".join(scenario["id"] for scenario in latest) or "none"
                refusal.advice = f"Use one that exists, or call fork_scenario. The latest are: {ids}."
            raise

    @cached_property
    def pulse(self) -> Document:
        """The site's clock, plan version and open proposal. A site without a plant is refused."""
        pulse = dict(self.get("pulse"))
        if not pulse["configured"]:
            raise Refusal("the site has no plant yet", "Ask the user to send its plant.configured event.")
        return pulse

    @cached_property
    def time(self) -> TimeBase:
        return TimeBase.of(self.pulse["origin"], self.pulse["timezone"])

    def convert_times(self, value: Any, in_seconds: bool = False, key: str = "") -> Any:
        """Returns a JSON value with each instant in the plant's zone, or as seconds since its origin.

        An instant is recognised by the `key` under which it stands.
        """
        if isinstance(value, dict):
            return {name: self.convert_times(member, in_seconds, name) for name, member in value.items()}
        if isinstance(value, list):
            return [self.convert_times(entry, in_seconds) for entry in value]
        if key not in _INSTANT_KEYS and not key.endswith(("_at", "_time", "_until")):
            return value
        moment = parse_time(value)
        if not moment:
            return value
        instant = self.time.resolve(moment.isoformat())
        return instant - self.time.zero if in_seconds else self.time.show(instant)

    def flatten_figures(self, figures: Document) -> Document:
        """Puts the measures beside the other figures.

        A makespan counts from now, so the finish is added in seconds since the origin.
        """
        finish = self.convert_times(figures.get("finish"), in_seconds=True, key="finish")
        flat = figures | {"finish_since_origin": finish} | figures["measures"]
        return {name: value for name, value in flat.items() if name != "measures" and value is not None}

    def flatten_comparison(self, comparison: Document) -> Document:
        return {side: self.flatten_figures(figures) for side, figures in comparison.items()}


def _choose_site(names: list[str], wanted: str | None) -> str:
    """Returns the wanted site, or the only one.

    Only a name that the service lists is ever put into a path, and none of those has a slash.
    """
    if not names:
        raise Refusal("this token sees no site", "Ask the user to send the plant to the service first.")
    if wanted is None and len(names) > 1:
        listed = ", ".join(map(repr, names[:_MAX_NAMES_LISTED]))
        if len(names) > _MAX_NAMES_LISTED:
            listed += ", ..."
        raise Refusal(f"there are {len(names)} sites: {listed}", "Give one of them as `site`.")
    if wanted is not None and wanted not in names:
        raise Refusal(
            unknown_name_message("site", wanted, names),
            "Give a site that exists; if only one does, give none.",
        )
    return wanted or names[0]
