"""A simulated shop floor that follows the released plan as well as it can, and reports as an MES would."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import count
from random import Random
from typing import NamedTuple

from core.model.plan import Document
from replay.simulator.disruptions import STEP, Disruption, DisruptionRates, draw_agenda
from replay.simulator.factory import ORIGIN, SHIFT_DAY

_REPORT_EVERY = 1_800


class _Key(NamedTuple):
    operation: str
    #: Empty for the main work.
    activity: str = ""


@dataclass
class _Task:
    """Main work or an activity, as the released plan has it."""

    key: _Key
    start: float
    resources: list[str]
    standard: float
    #: What must be over before it begins.
    after: list[_Key] = field(default_factory=list)
    total: float = math.inf
    done: int = 0


class SimulatedMes:
    def __init__(self, plant: Document, random: Random, upsets: DisruptionRates) -> None:
        self._random, self._noise, self._ids = random, upsets.noise, count(1)
        self._capacity = Counter({it["id"]: it["capacity"] for it in plant["resources"]})
        self._stock = Counter({it["id"]: it["stock"] for it in plant["materials"]})
        #: For each operation, its own entry and its job's.
        self._operations: dict[str, tuple[Document, Document]] = {}
        self._queues: dict[str, list[_Task]] = {}
        self._running: dict[_Key, _Task] = {}
        self._over: set[_Key] = set()
        self._down: set[str] = set()
        self._agenda = draw_agenda(plant, random, upsets)
        for job in plant["jobs"]:
            self._learn(job)

    @property
    def completed(self) -> set[str]:
        return {key.operation for key in self._over if not key.activity}

    def follow(self, plan: Document, now: int) -> None:
        """Takes a released plan's order and starts, and acknowledges it in the next step."""
        planned = {placed["id"] for placed in plan["operations"]} | self.completed
        self._queues = defaultdict(list)
        for task in sorted(
            (it for placed in plan["operations"] for it in self._tasks(placed, planned)),
            key=lambda it: it.start,
        ):
            if task.key not in self._running and task.key not in self._over:
                self._queues[task.resources[0]].append(task)
        self._agenda[now + STEP].append(Disruption("release.acknowledged", {"version": plan["version"]}))

    def step(self, now: int) -> list[Document]:
        """The events of the step that ends now."""
        reports = [*self._work(), *self._happen(now), *self._begin(now)]
        envelope = {"specversion": "1.0", "source": "simulated-mes"}
        time = (ORIGIN + timedelta(seconds=now)).isoformat()
        return [envelope | {"id": str(next(self._ids)), "time": time, **it._asdict()} for it in reports]

    def _tasks(self, placed: Document, planned: set[str]) -> Iterator[_Task]:
        name, (operation, job) = placed["id"], self._operations[placed["id"]]
        mode = next(mode for mode in operation["modes"] if mode["resource"] == placed["resource"])
        main = _Task(
            _Key(name),
            _seconds(placed["start"]),
            _crew(placed),
            mode["work"] + mode["work_per_unit"] * job["quantity"],
        )
        earlier = job["operations"][: job["operations"].index(operation)]
        main.after = [_Key(it["id"]) for it in earlier if it["id"] in planned]
        for listed in placed.get("activities", ()):
            start, end = _seconds(listed["start"]), _seconds(listed["end"])
            # The night is no part of the work of an activity that runs into it.
            task = _Task(_Key(name, listed["id"]), start, _crew(listed), (end - start) % (86_400 - SHIFT_DAY))
            if listed["kind"] == "follow_up":
                task.after.append(main.key)
            else:
                main.after.append(task.key)
                # A changeover that was done for an earlier plan is due again if the plan has it in full.
                if "remaining_work" not in listed and task.key not in self._running:
                    self._over.discard(task.key)
            yield task
        yield main

    def _work(self) -> Iterator[Disruption]:
        for key, task in list(self._running.items()):
            if self._down.intersection(task.resources):
                continue
            task.done += STEP
            operation, job = self._operations[key.operation]
            if task.done >= task.total:
                del self._running[key]
                self._over.add(key)
                if key.activity == "inspect":
                    self._stock.update(operation.get("produces", {}))
                done = {"operation": key.operation, "quantity_done": job["quantity"]}
                yield (
                    Disruption("activity.completed", key._asdict())
                    if key.activity
                    else Disruption("operation.completed", done)
                )
            elif task.done % _REPORT_EVERY == 0 and not key.activity:
                yield Disruption(
                    "operation.progressed",
                    {"operation": key.operation, "remaining_work": round(task.total - task.done)},
                )

    def _happen(self, now: int) -> Iterator[Disruption]:
        for report in self._agenda.pop(now, ()):
            if report.type == "resource.down":
                self._down.add(report.data["resource"])
            elif report.type == "resource.up":
                self._down.discard(report.data["resource"])
            elif report.type == "material.received":
                self._stock[report.data["material"]] += report.data["quantity"]
            elif report.type == "order.created":
                self._learn(report.data)
            yield report

    def _begin(self, now: int) -> Iterator[Disruption]:
        """A machine keeps the plan's order. A pool takes what is ready."""
        for resource, queue in self._queues.items() if now < SHIFT_DAY else ():
            for task in queue[: 1 if self._capacity[resource] == 1 else None]:
                needs = Counter[str](
                    {} if task.key.activity else self._operations[task.key.operation][0].get("consumes", {})
                )
                if (
                    task.start > now
                    or not self._over.issuperset(task.after)
                    or needs - self._stock
                    or not self._has_room(task)
                ):
                    continue
                queue.remove(task)
                self._stock -= needs
                task.total = task.standard * self._random.lognormvariate(0, self._noise)
                self._running[task.key] = task
                started = {"operation": task.key.operation, "resource": resource}
                yield (
                    Disruption("activity.started", task.key._asdict())
                    if task.key.activity
                    else Disruption("operation.started", started)
                )

    def _has_room(self, task: _Task) -> bool:
        free = self._capacity - Counter(name for it in self._running.values() for name in it.resources)
        return all(free[name] and name not in self._down for name in task.resources)

    def _learn(self, job: Document) -> None:
        self._operations |= {operation["id"]: (operation, job) for operation in job["operations"]}


def _seconds(instant: str) -> float:
    return (datetime.fromisoformat(instant) - ORIGIN).total_seconds()


def _crew(work: Document) -> list[str]:
    return [work["resource"], *work.get("needs", ())]
