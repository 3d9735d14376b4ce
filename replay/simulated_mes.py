"""A simulated shop floor that follows the released plan as well as it can, and reports as an MES would."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from random import Random
from typing import NamedTuple

from core.plan import Document
from replay.factory import ORIGIN, SHIFT_DAY, generate_order

#: The simulation moves in steps of this many seconds, which it counts from the plant's origin.
STEP = 60
_REPORT_EVERY = 1_800


class Upsets(NamedTuple):
    """How much goes wrong in a day. `noise` is the spread of actual work around the standard."""

    noise: float = 0.08
    breakdowns: int = 3
    late_deliveries: int = 2
    rush_orders: int = 3


class _Report(NamedTuple):
    type: str
    data: Document


@dataclass
class _Work:
    resource: str
    total: float
    done: int = 0


class SimulatedMes:
    def __init__(self, plant: Document, random: Random, upsets: Upsets) -> None:
        self.completed: set[str] = set()
        self._random, self._noise, self._ids = random, upsets.noise, count(1)
        self._capacity = {it["id"]: it["capacity"] for it in plant["resources"]}
        self._stock = Counter({it["id"]: it["stock"] for it in plant["materials"]})
        #: For each operation: its own entry, its job's, and its predecessor.
        self._operations: dict[str, tuple[Document, Document, str | None]] = {}
        self._queues: dict[str, list[tuple[float, str]]] = {}
        self._running: dict[str, _Work] = {}
        self._down: set[str] = set()
        self._agenda: defaultdict[int, list[_Report]] = defaultdict(list)
        self._agenda[0].append(_Report("plant.configured", plant))
        for job in plant["jobs"]:
            self._learn(job)
        self._draw_breakdowns(upsets.breakdowns)
        self._draw_deliveries(plant["materials"], upsets.late_deliveries)
        self._draw_rush_orders(upsets.rush_orders)

    def follow(self, plan: Document, now: int) -> None:
        """Takes a released plan's order and starts, and acknowledges it in the next step."""
        self._queues = {name: [] for name in self._capacity}
        for placed in plan["operations"]:
            if placed["id"] not in self._running and placed["id"] not in self.completed:
                start = (datetime.fromisoformat(placed["start"]) - ORIGIN).total_seconds()
                self._queues[placed["resource"]].append((start, placed["id"]))
        self._agenda[now + STEP].append(_Report("release.acknowledged", {"version": plan["version"]}))

    def step(self, now: int) -> list[Document]:
        """The events of the step that ends now."""
        reports = [*self._work(), *self._happen(now), *self._begin(now)]
        envelope = {"specversion": "1.0", "source": "simulated-mes"}
        time = (ORIGIN + timedelta(seconds=now)).isoformat()
        return [envelope | {"id": str(next(self._ids)), "time": time, **it._asdict()} for it in reports]

    def _work(self) -> Iterator[_Report]:
        for name, work in list(self._running.items()):
            if work.resource in self._down:
                continue
            work.done += STEP
            quantity = self._operations[name][1]["quantity"]
            if work.done >= work.total:
                del self._running[name]
                self.completed.add(name)
                yield _Report("operation.completed", {"operation": name, "quantity_done": quantity})
            elif work.done % _REPORT_EVERY == 0:
                left = round(work.total - work.done)
                yield _Report("operation.progressed", {"operation": name, "remaining_work": left})

    def _happen(self, now: int) -> Iterator[_Report]:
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

    def _begin(self, now: int) -> Iterator[_Report]:
        for resource, queue in self._queues.items() if now < SHIFT_DAY else ():
            busy = sum(work.resource == resource for work in self._running.values())
            while queue and busy < self._capacity[resource] and resource not in self._down:
                start, name = queue[0]
                operation, job, before = self._operations[name]
                needs: Counter[str] = Counter(operation.get("consumes", {}))
                if start > now or (before and before not in self.completed) or needs - self._stock:
                    break
                del queue[0]
                self._stock -= needs
                mode = next(mode for mode in operation["modes"] if mode["resource"] == resource)
                standard = mode["work"] + mode["work_per_unit"] * job["quantity"]
                self._running[name] = _Work(resource, standard * self._random.lognormvariate(0, self._noise))
                busy += 1
                yield _Report("operation.started", {"operation": name, "resource": resource})

    def _learn(self, job: Document) -> None:
        before = None
        for operation in job["operations"]:
            self._operations[operation["id"]], before = (operation, job, before), operation["id"]

    def _minutes(self, least: int, most: int) -> int:
        return STEP * self._random.randint(least, most)

    def _draw_breakdowns(self, number: int) -> None:
        """A repair takes longer or shorter than its estimate, as repairs do."""
        for resource in self._random.sample(list(self._capacity), number):
            at, estimate = self._minutes(60, 780), self._minutes(45, 120)
            reason = self._random.choice(("spindle fault", "tool breakage", "coolant leak"))
            down = {"resource": resource, "until": at + estimate, "reason": reason}
            self._agenda[at].append(_Report("resource.down", down))
            self._agenda[at + estimate + self._minutes(-20, 45)].append(
                _Report("resource.up", {"resource": resource})
            )

    def _draw_deliveries(self, materials: list[Document], late: int) -> None:
        """The first late one comes without a word; the others are announced."""
        for rank, material in enumerate(self._random.sample(materials, len(materials))):
            receipt = material["receipts"][0]
            data = {
                "material": material["id"],
                "delivery": receipt["delivery"],
                "quantity": receipt["quantity"],
            }
            at = receipt["at"] + (self._minutes(90, 180) if rank < late else 0)
            if 0 < rank < late:
                self._agenda[receipt["at"] - 3_600].append(_Report("material.expected", data | {"at": at}))
            self._agenda[at].append(_Report("material.received", data))

    def _draw_rush_orders(self, number: int) -> None:
        for place in range(number):
            at = self._minutes(60, 540)
            order = generate_order(self._random, f"RUSH{place + 1}", due=at + 6 * 3_600, priority=5)
            self._agenda[at].append(_Report("order.created", order))
