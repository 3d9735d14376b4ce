"""Builds the CP-SAT model of a plant, and solves it to proved optimality."""

from dataclasses import dataclass

from ortools.sat.python import cp_model

from tests.oracle.jobs import add_materials, add_operations, add_routes
from tests.oracle.machines import add_commitments, add_machines
from tests.oracle.measures import measures_of
from tests.oracle.plans import plan_of
from tests.oracle.tasks import ShopModel

#: The limit is in CP-SAT's deterministic seconds, so that a busy machine gives the same answer.
TIME_LIMIT = 60


@dataclass
class Optimum:
    """A plan that is proved best, with its objective value and its measures."""

    value: int
    measures: dict
    plan: dict


def objective_value(plant, measures):
    """Returns the weighted sum of the plant's one objective level, for numbers or for expressions."""
    (level,) = plant["objectives"]
    return sum(weight * measures[name] for name, weight in level.items())


def optimum_of(plant):
    """Returns the best plan that does all work and keeps every rule, or None if there is provably none."""
    shop = ShopModel(plant)
    routes = add_routes(shop, plant)
    operations = add_operations(shop, plant, routes)
    add_materials(shop, plant, operations)
    machines = add_machines(shop, operations)
    add_commitments(shop, plant, operations, machines)
    changeover_costs = []
    for transitions in plant.get("transitions", []):
        for name in transitions["resources"]:
            if name in machines:
                changeover_costs += machines[name].add_changeovers(transitions)
    shop.limit_capacities()
    measures = measures_of(shop, plant, operations) | {"transition_cost": sum(changeover_costs)}
    shop.model.minimize(objective_value(plant, measures))

    solver = _solver()
    status = solver.solve(shop.model)
    if status == cp_model.INFEASIBLE:
        return None
    if status != cp_model.OPTIMAL:
        raise RuntimeError(f"CP-SAT proved nothing: it ended as {solver.status_name(status)}")
    values = {name: solver.value(measure) for name, measure in measures.items()}
    return Optimum(objective_value(plant, values), values, plan_of(solver, operations, routes))


def _solver():
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_deterministic_time = TIME_LIMIT
    solver.parameters.linearization_level = 0
    # With this inference OR-Tools 9.15 calls 24 optimal for the plant of seed 908, which has a plan of 20.
    solver.parameters.auto_detect_greater_than_at_least_one_of = False
    return solver
