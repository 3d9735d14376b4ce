"""The plan that a promoted scenario gives on the observed facts."""

from dataclasses import replace

from core.model.plan import Plan
from core.model.plan_document import read_plan
from core.solve import Scheduler, finish
from core.times import TimeBase
from twin_state.aggregate.trigger import Promotion
from twin_state.problem.pins import Pins, with_pins
from twin_state.review.context import ReviewContext


def promoted_plan(brief: ReviewContext, promotion: Promotion) -> Plan:
    """It has the scenario's assignments and order, and no trace of a supposed fact in its times."""
    own, plan = brief.with_pins(promotion["pins"]), read_plan(promotion["plan"], TimeBase(0))
    if promotion["left_out"]:
        plan = _without_suppositions(own, plan)
    return finish(own.problem, own.scheduler.retime(plan, own.problem.freeze))


def _without_suppositions(brief: ReviewContext, plan: Plan) -> Plan:
    """Frozen work goes back to where the facts leave it, and the gaps of supposed facts close."""
    problem, projected = brief.problem, brief.scheduler.projection.placements
    frozen = {
        name: projected[name] for name in problem.frozen if name in projected and name not in problem.pins
    }
    pins: Pins = {
        name: {"resource": it.resource, "start": problem.time.show(it.start)} for name, it in frozen.items()
    }
    placements = sorted((plan.placements | frozen).values(), key=lambda placed: placed.start)
    guide = replace(plan, operations=tuple(placements), blocked=())
    return Scheduler(with_pins(problem, pins)).close_gaps(guide)
