"""One simulated day through the real service: over HTTP or Kafka, with tokens, into a real journal.

Only the shop floor and the clock are simulated. The clock stands still while the twin plans.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, Protocol

import httpx

from core.model.plan import Document
from plantwin.service.roles import Role
from plantwin.service.server import embedded_runner, kafka_runner, running_service
from plantwin.service.tokens import Tokens
from replay.simulator.demo_day import demo_day
from replay.simulator.disruptions import STEP, DisruptionRates
from replay.simulator.factory import ORIGIN, SHIFT_DAY
from replay.simulator.simulated_mes import SimulatedMes
from streams.runner import Runner
from twin_state.messages.documents import VersionedPlan, WholeProposal

#: How often the clock moves while the demo runs live, in real seconds.
_TICK_SECONDS = 0.25
_SITE = "/api/v1/sites/default"


class SimulatedDay:
    """The simulated plant, its MES, and a clock that counts the seconds `elapsed` since the day began."""

    def __init__(self, seed: int) -> None:
        world = demo_day(seed, DisruptionRates())
        self.plant = world.plant()
        self.mes = SimulatedMes(world)
        self.elapsed: float = 0

    def clock(self) -> float:
        return ORIGIN.timestamp() + self.elapsed


class MesLink(Protocol):
    """The connection between the simulated MES and the service."""

    def send(self, events: list[Document]) -> None:
        """Sends events, and returns once the twin has them."""

    def released_plan(self) -> VersionedPlan | None: ...


class _HttpLink:
    def __init__(self, client: httpx.Client, token: str) -> None:
        self._client = client
        self._headers = _bearer(token)

    def send(self, events: list[Document]) -> None:
        self._client.post("/api/v1/events", json=events, headers=self._headers).raise_for_status()

    def released_plan(self) -> VersionedPlan | None:
        response = self._client.get(f"{_SITE}/plan")
        return response.json() if response.is_success else None


class Demo:
    """Plays a simulated day against a running service, and acts there as its planner."""

    def __init__(self, day: SimulatedDay, runner: Runner, client: httpx.Client, link: MesLink) -> None:
        self.day = day
        self.client = client
        self._runner = runner
        self._link = link

    def proposals(self) -> Iterator[WholeProposal]:
        """Plays the day, and stops at each proposal until the caller has decided on it."""
        for elapsed in range(0, SHIFT_DAY + 1, STEP):
            self._step(elapsed)
            yield from self.read("proposals?status=open")

    def fast_forward(self) -> None:
        """Approves the first plan, and plays on until a proposal would change it. That one is left open."""
        for proposal in self.proposals():
            if proposal["base_version"]:
                return
            self.approve(proposal)
            self.dispatch()

    def run_live(self, stop: threading.Event) -> None:
        """Plays the day at a minute a second, but in real time while a proposal is being made or waits."""
        day = self.day
        dispatched_version = self.read("pulse")["version"]
        while not stop.wait(_TICK_SECONDS):
            pulse = self.read("pulse")
            if pulse["version"] > dispatched_version:
                dispatched_version = pulse["version"]
                self.dispatch()
            is_real_time = pulse["open_proposal"] or pulse["is_planning"] or day.elapsed >= SHIFT_DAY
            speed = 1 if is_real_time else STEP
            elapsed = day.elapsed + _TICK_SECONDS * speed
            if elapsed // STEP > day.elapsed // STEP:
                self._step(int(elapsed // STEP) * STEP)
            day.elapsed = elapsed

    def _step(self, elapsed: int) -> None:
        """Sends the events of one simulated minute, moves the clock, and waits until the twin is idle."""
        # The clock follows the minute's events, or a review that falls due could begin without them.
        if events := self.day.mes.step(elapsed):
            self._link.send(events)
        self.day.elapsed = elapsed
        while not self._runner.is_idle():
            time.sleep(0.005)

    def approve(self, proposal: WholeProposal) -> Document:
        """Approves a proposal. Returns the service's answer, which has a `detail` if it did not release."""
        url = f"{_SITE}/proposals/{proposal['id']}/approve"
        response = self.client.post(url, json={"acknowledge": True})
        if response.status_code != httpx.codes.CONFLICT:
            response.raise_for_status()
        return dict(response.json())

    def reject(self, proposal: WholeProposal) -> None:
        self.client.post(f"{_SITE}/proposals/{proposal['id']}/reject").raise_for_status()

    def dispatch(self) -> None:
        """Hands the released plan to the shop floor."""
        if plan := self._link.released_plan():
            self.day.mes.follow(plan, int(self.day.elapsed // STEP) * STEP)

    def summary(self) -> Document:
        status = self.read("status")
        state = self.read("state")
        proposals = self.read("proposals")
        return {
            "events": status["events"],
            "proposals": len(proposals),
            "releases": status["version"],
            "operations": len(state["operations"]),
            "completed": sum(operation["status"] == "completed" for operation in state["operations"]),
            "anomalies": len(state["anomalies"]),
            "observed_hash": state["observed_hash"],
        }

    def read(self, route: str) -> Any:
        return self.client.get(f"{_SITE}/{route}").raise_for_status().json()


@contextmanager
def running_demo(data: Path, seed: int, through_kafka: bool = False, port: int = 0) -> Iterator[Demo]:
    """Starts a service on the folder `data`, and a local broker if asked to, and yields the demo."""
    day = SimulatedDay(seed)
    tokens = Tokens(data)
    with ExitStack() as stack:
        make_runner = embedded_runner(day.clock)
        if through_kafka:
            from plantwin.demo.kafka import KafkaLink, demo_broker

            broker = stack.enter_context(demo_broker())
            make_runner = kafka_runner(broker, clock=day.clock)
        service = stack.enter_context(running_service(data, make_runner, port=port))
        headers = _bearer(tokens.create("demo", Role.PLANNER))
        # A proxy in the environment is not for this machine's own service.
        client = stack.enter_context(
            httpx.Client(base_url=service.url, headers=headers, timeout=120, trust_env=False)
        )
        link: MesLink
        if through_kafka:
            link = stack.enter_context(closing(KafkaLink(broker, service.runner)))
        else:
            link = _HttpLink(client, tokens.create("simulated-mes", Role.PRODUCER))
        yield Demo(day, service.runner, client, link)


def _bearer(token: str) -> dict[str, str]:
    return {"Authorization": f"Bearer {token}"}
