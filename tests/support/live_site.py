"""Sets up a small site on a running service, for the tests of the planner's routes and of the console."""

from datetime import UTC, datetime, timedelta
from itertools import count
from urllib.parse import quote

from plantwin.service.tokens import Tokens
from tests.support.plants import job, op
from tests.support.served import eventually, live_event

HOUR = 3_600
_sites = count(1)


class LiveSite:
    """Configures a new site on a service, and calls its routes.

    Its origin is a quarter of an hour ahead, so that a test's own time changes nothing.

    Unless it is given other jobs: A on the Saw, then B on Mill-1, due at 2 h; C on either mill, due at 1 h;
    and D on the Saw, due at 9 h. Each takes an hour, and all are on time.
    """

    def __init__(self, served, **plant):
        self.served = served
        self.name = f"Werk Süd {next(_sites)}"
        self.origin = datetime.now(UTC).replace(second=0, microsecond=0) + timedelta(minutes=15)
        orders = [
            job(op("A", "Saw", HOUR, consumes={"steel": 2}), op("B", "Mill-1", HOUR), id="O1", due=2 * HOUR),
            job(op("C", "Mill-1", HOUR, "Mill-2", HOUR + 60), id="O2", due=HOUR),
            job(op("D", "Saw", HOUR), id="O3", due=9 * HOUR),
        ]
        self.plant = {
            "origin": self.origin.isoformat(),
            "resources": [{"id": name} for name in ("Saw", "Mill-1", "Mill-2")],
            "materials": [{"id": "steel", "stock": 5}],
            "jobs": [order | {"release": 0} for order in orders],
            "replanning": {"debounce": 0, "evaluations": 300, "freeze": 0},
        } | plant
        self.send_event("plant.configured", **self.plant)

    def at(self, hours):
        """Returns the ISO time so many hours after the origin."""
        return (self.origin + timedelta(hours=hours)).isoformat()

    def send_event(self, type, /, **data):
        """Sends an event, which must be accepted."""
        assert self.served.send(live_event(type, **data) | {"site": self.name})["accepted"] == 1

    def token(self, name, role):
        return Tokens(self.served.data).create(name, role)

    def ask(self, method, route, body=None, token=None):
        """Calls a route of the site, as an admin unless a token is given. Returns the response."""
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return self.served.client.request(
            method, f"/api/v1/sites/{quote(self.name)}/{route}", json=body, headers=headers
        )

    def call(self, method, route, body=None, token=None):
        """Calls a route that must succeed, and returns its JSON."""
        answer = self.ask(method, route, body, token)
        assert answer.is_success, answer.text
        return answer.json()

    def get(self, route):
        return self.call("GET", route)

    def proposal(self):
        """Returns the open proposal, once the twin has nothing more to look at."""

        def settled():
            status = self.get("status")
            is_due = status["next_review"] and status["next_review"] <= datetime.now(UTC).isoformat()
            return not (status["reviewing"] or is_due) and self.get("proposals?status=open")

        return eventually(settled)[0]

    def approve(self):
        self.call("POST", f"proposals/{self.proposal()['id']}/approve", {"acknowledge": True})
        return self

    def places(self, plan):
        """Returns the resource of each operation, and its start in hours after the origin."""
        places = {}
        for operation in plan["operations"]:
            start = datetime.fromisoformat(operation["start"]) - self.origin
            places[operation["id"]] = (operation["resource"], start / timedelta(hours=1))
        return places
