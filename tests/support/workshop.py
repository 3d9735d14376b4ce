"""A small site on a running service, for the tests of the planner's routes and of the console."""

from datetime import UTC, datetime, timedelta
from itertools import count
from urllib.parse import quote

from plantwin.service.tokens import Tokens
from tests.support.plants import job, op
from tests.support.served import eventually, live_event

HOUR = 3_600
_sites = count(1)


class Workshop:
    """Its origin is a quarter of an hour ahead, so that a test's own time changes nothing.

    Unless it is given other jobs: A on the Saw, then B on Mill-1, due at 2 h; C on either mill, due at 1 h;
    and D on the Saw, due at 9 h. Each takes an hour, and all are on time.
    """

    def __init__(self, served, **plant):
        self.served, self.name = served, f"Werk Süd {next(_sites)}"
        self.origin = datetime.now(UTC).replace(second=0, microsecond=0) + timedelta(minutes=15)
        jobs = [
            job(op("A", "Saw", HOUR, consumes={"steel": 2}), op("B", "Mill-1", HOUR), id="O1", due=2 * HOUR),
            job(op("C", "Mill-1", HOUR, "Mill-2", HOUR + 60), id="O2", due=HOUR),
            job(op("D", "Saw", HOUR), id="O3", due=9 * HOUR),
        ]
        self.plant = {
            "origin": self.origin.isoformat(),
            "resources": [{"id": it} for it in ("Saw", "Mill-1", "Mill-2")],
            "materials": [{"id": "steel", "stock": 5}],
            "jobs": [it | {"release": 0} for it in jobs],
            "replanning": {"debounce": 0, "evaluations": 300, "freeze": 0},
        } | plant
        self.tell("plant.configured", **self.plant)

    def at(self, hours):
        return (self.origin + timedelta(hours=hours)).isoformat()

    def tell(self, type, /, **data):
        assert self.served.send(live_event(type, **data) | {"site": self.name})["accepted"] == 1

    def token(self, name, role):
        return Tokens(self.served.data).create(name, role)

    def ask(self, method, route, body=None, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return self.served.client.request(
            method, f"/api/v1/sites/{quote(self.name)}/{route}", json=body, headers=headers
        )

    def do(self, method, route, body=None, token=None):
        answer = self.ask(method, route, body, token)
        assert answer.is_success, answer.text
        return answer.json()

    def get(self, route):
        return self.do("GET", route)

    def proposal(self):
        """The open one, once the twin has nothing more to look at."""

        def settled():
            status = self.get("status")
            is_due = status["next_review"] and status["next_review"] <= datetime.now(UTC).isoformat()
            return not (status["reviewing"] or is_due) and self.get("proposals?status=open")

        return eventually(settled)[0]

    def approve(self):
        self.do("POST", f"proposals/{self.proposal()['id']}/approve", {"acknowledge": True})
        return self

    def places(self, plan):
        """By operation: its resource, and its start in hours."""
        hours = (
            (datetime.fromisoformat(it["start"]) - self.origin) / timedelta(hours=1)
            for it in plan["operations"]
        )
        return {it["id"]: (it["resource"], at) for it, at in zip(plan["operations"], hours, strict=True)}
