"""One site of the service: the few routes that an assistant reaches there, and the plant's time."""

import re
from functools import cached_property
from typing import Any
from urllib.parse import quote

from core.model.plan import Document
from core.times import TimeBase, parse_time
from plantwin.assistant.service import Refusal, ServiceClient
from twin_state.lookup import no_such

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


class SiteClient:
    def __init__(self, service: ServiceClient, name: str | None, to_plan: bool = False) -> None:
        """Only a name that the service lists is put into a path, and none of those has a slash."""
        names: list[str] = service.ask("GET", "/api/v1/sites")
        if not names:
            raise Refusal("this token sees no site", "Ask the user to send the plant to the service first.")
        if name is None and len(names) > 1:
            listed = ", ".join(map(repr, names[:20])) + ", ..." * (len(names) > 20)
            raise Refusal(f"there are {len(names)} sites: {listed}", "Give one of them as `site`.")
        if name is not None and name not in names:
            raise Refusal(
                no_such("site", name, names), "Give a site that exists; if only one does, give none."
            )
        if to_plan:
            service.ensure_ready()
        self.name, self._service = name or names[0], service

    def get(self, route: str, **query: Any) -> Any:
        return self.ask("GET", route, **query)

    def ask(self, method: str, route: str, body: Document | None = None, **query: Any) -> Any:
        if not re.fullmatch(_ALLOWED_ROUTES.get(method, ""), route):
            raise Refusal("an assistant may not do that", "Leave it to a planner, in the console.")
        try:
            return self._service.ask(
                method, f"/api/v1/sites/{quote(self.name, safe='')}/{route}", body, **query
            )
        except Refusal as refusal:
            if refusal.cause.startswith("there is no scenario"):
                names = ", ".join(it["id"] for it in self.get("scenarios")[-20:]) or "none"
                refusal.mend = f"Use one that exists, or call fork_scenario. The latest are: {names}."
            raise

    @cached_property
    def pulse(self) -> Document:
        if not (pulse := dict(self.get("pulse")))["configured"]:
            raise Refusal("the site has no plant yet", "Ask the user to send its plant.configured event.")
        return pulse

    @cached_property
    def time(self) -> TimeBase:
        return TimeBase.of(self.pulse["origin"], self.pulse["timezone"])

    def timed(self, value: Any, in_seconds: bool = False, key: str = "") -> Any:
        """With each instant in the plant's zone, or as seconds since its origin."""
        if isinstance(value, dict):
            return {name: self.timed(it, in_seconds, name) for name, it in value.items()}
        if isinstance(value, list):
            return [self.timed(it, in_seconds) for it in value]
        if (key in _INSTANT_KEYS or key.endswith(("_at", "_time", "_until"))) and (
            moment := parse_time(value)
        ):
            instant = self.time.resolve(moment.isoformat())
            return instant - self.time.zero if in_seconds else self.time.show(instant)
        return value

    def figures(self, figures: Document) -> Document:
        """With the measures beside the rest. A makespan counts from now, so the origin's is given too."""
        finish = {"finish_since_origin": self.timed(figures.get("finish"), True, "finish")}
        flat = figures | finish | figures["measures"]
        return {key: it for key, it in flat.items() if key != "measures" and it is not None}

    def side_by_side(self, comparison: Document) -> Document:
        return {name: self.figures(it) for name, it in comparison.items()}
