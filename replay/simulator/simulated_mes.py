"""The demo's MES: it stands between the simulated shop floor and a real service.

It takes released plans as documents and gives out CloudEvents. Beyond the floor's starts and ends, it reports
quantities and the work that is left, and it acknowledges each release.
"""

from dataclasses import replace
from itertools import count

from core.model.plan import Document, Plan
from core.model.plan_document import read_plan
from core.model.problem import Problem
from core.model.routes import narrow_to_routes, take_routes
from core.times import TimeBase
from replay.simulator.disruptions import STEP
from replay.simulator.planners import execution_of, problem_under
from replay.simulator.shop_floor import ShopFloor
from replay.simulator.world import World, cloud_event
from twin_state.messages.documents import VersionedPlan
from twin_state.messages.events import Event

_SOURCE = "simulated-mes"
#: The seconds between two reports on the progress of all running work.
_REPORT_EVERY = 1_800


class SimulatedMes:
    """Its instants are seconds since the world's start. It keeps a twin of its own, to know the orders."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._site = world.opening()
        self._event_ids = count(1)
        self._unsent = world.events_before()
        self.floor = ShopFloor(world, self._site.twin, self._unsent.append)
        self._execution = execution_of(self._site.twin, self.floor)
        self._released: Plan | None = None
        self._next_moment: int | None = world.start

    def follow(self, plan: VersionedPlan, elapsed: int) -> None:
        """Hands a released plan to the floor, and acknowledges it with the next step's events."""
        now = self._world.start + elapsed
        self._site.tick(now)
        released = read_plan(plan, TimeBase(0))
        self._execution.follow(*_as_far_as_known(problem_under(self._site.twin, released), released))
        self._released = released
        self._next_moment = now
        self._report(now, "release.acknowledged", {"version": plan["version"]})

    def step(self, elapsed: int) -> list[Document]:
        """Runs the floor up to this instant, and returns the events since the last step."""
        now = self._world.start + elapsed
        while self._next_moment is not None and self._next_moment <= now:
            self._run_floor(self._next_moment)
        if elapsed % _REPORT_EVERY < STEP:
            self._report_progress(now)
        events = [self._with_quantity(event) for event in self._unsent]
        self._unsent.clear()
        return [cloud_event(event, self._world.site) | self._identity() for event in events]

    def _run_floor(self, now: int) -> None:
        self._site.tick(now)
        self._site.unwritten.clear()
        if self.floor.deliver_news(now):
            self._execution.hear_news(lambda: problem_under(self._site.twin, self._released))
        self.floor.end_steps(now)
        moments = [*self.floor.continue_tasks(now), *self._execution.begin_work(now), self.floor.next_news]
        self._next_moment = min((moment for moment in moments if moment is not None), default=None)

    def _report_progress(self, now: int) -> None:
        for task in self.floor.under_way.values():
            if task.is_main_work:
                progress = {
                    "operation": task.key.operation,
                    "remaining_work": self.floor.work_left(task, now),
                }
                self._report(now, "operation.progressed", progress)

    def _report(self, now: int, event_type: str, data: Document) -> None:
        self._unsent.append(Event.of(now, _SOURCE, "", event_type, data))

    def _with_quantity(self, event: Event) -> Event:
        shop = self._site.twin.update_shop()
        if event.type == "operation.completed" and shop and (order := shop.order_of(event.data["operation"])):
            return event._replace(
                data=event.data | {"quantity_done": order.quantities[event.data["operation"]]}
            )
        return event

    def _identity(self) -> Document:
        return {"source": _SOURCE, "id": str(next(self._event_ids))}


def _as_far_as_known(problem: Problem, plan: Plan) -> tuple[Problem, Plan]:
    """Cuts a problem and a plan down to the work that both have.

    The floor may have moved on since the release, and a person may have added orders in the console.
    """
    routes = {}
    for name, choice in problem.choices.items():
        planned_route = plan.routes.get(name, "")
        routes[name] = planned_route if planned_route in choice.routes else next(iter(choice.routes))
    operations = narrow_to_routes(problem.operations, take_routes(problem.choices, routes))
    placements = []
    for placed in plan.operations:
        operation = operations.get(placed.id)
        if operation and operation.started is not None:
            placements.append(placed._replace(resource=operation.modes[0].resource, mode=None))
        elif operation and any(mode.resource == placed.resource for mode in operation.modes):
            placements.append(placed)
    return replace(problem, operations=operations, choices={}), replace(plan, operations=tuple(placements))
