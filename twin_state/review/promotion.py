"""Turns the plan of a promoted scenario into a plan for the observed state."""

from dataclasses import replace

from core.model.plan import Plan
from core.model.plan_document import read_plan
from core.solve import Scheduler, allocate_and_check
from core.times import TimeBase
from twin_state.aggregate.trigger import Promotion
from twin_state.problem.pins import Pins, with_pins
from twin_state.review.context import ReviewContext


def promoted_plan(context: ReviewContext, promotion: Promotion) -> Plan:
    """Returns a plan with the scenario's assignments and order, but no trace of its assumptions."""
    pinned = context.with_pins(promotion["pins"])
    plan = read_plan(promotion["plan"], TimeBase(0))
    if promotion["left_out"]:
        plan = _without_assumptions(pinned, plan)
    return allocate_and_check(pinned.problem, pinned.scheduler.retime(plan, pinned.problem.freeze))


def _without_assumptions(context: ReviewContext, plan: Plan) -> Plan:
    """Moves frozen work back to where the projection has it, and closes the gaps that assumptions left."""
    problem = context.problem
    projected = context.scheduler.projection.placements
    frozen = {
        name: projected[name] for name in problem.frozen if name in projected and name not in problem.pins
    }
    pins: Pins = {
        name: {"resource": placed.resource, "start": problem.time.show(placed.start)}
        for name, placed in frozen.items()
    }
    placements = sorted((plan.placements | frozen).values(), key=lambda placed: placed.start)
    baseline = replace(plan, operations=tuple(placements), blocked=())
    return Scheduler(with_pins(problem, pins)).close_gaps(baseline)
