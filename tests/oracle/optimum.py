"""Builds the model of a plant and solves it to the end."""

from dataclasses import dataclass

from ortools.sat.python import cp_model

from tests.oracle.jobs import add_materials, add_operations, add_routes
from tests.oracle.machines import add_commitments, add_machines
from tests.oracle.measures import measures_of
from tests.oracle.plans import plan_of
from tests.oracle.tasks import Shop

# In CP-SAT's deterministic seconds, so that a busy machine gives the same answer.
EFFORT = 60


@dataclass
class Optimum:
    value: int
    measures: dict
    plan: dict


def objective_value(plant, measures):
    (level,) = plant["objectives"]
    return sum(weight * measures[name] for name, weight in level.items())


def optimum_of(plant):
    """The best plan that does all work and keeps every rule, or None if there is proved to be none."""
    shop = Shop(plant)
    routes = add_routes(shop, plant)
    operations = add_operations(shop, plant, routes)
    add_materials(shop, plant, operations)
    machines = add_machines(shop, operations)
    add_commitments(shop, plant, operations, machines)
    costs = [
        cost
        for entry in plant.get("transitions", [])
        for name in entry["resources"]
        if name in machines
        for cost in machines[name].add_changeovers(entry)
    ]
    shop.limit_capacities()
    measures = measures_of(shop, plant, operations) | {"transition_cost": sum(costs)}
    shop.model.minimize(objective_value(plant, measures))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_deterministic_time = EFFORT
    solver.parameters.linearization_level = 0
    # With this inference OR-Tools 9.15 calls 24 optimal for the plant of seed 908, which has a plan of 20.
    solver.parameters.auto_detect_greater_than_at_least_one_of = False
    status = solver.solve(shop.model)
    if status == cp_model.INFEASIBLE:
        return None
    if status != cp_model.OPTIMAL:
        raise RuntimeError(f"CP-SAT proved nothing: it ended as {solver.status_name(status)}")
    values = {name: solver.value(measure) for name, measure in measures.items()}
    return Optimum(objective_value(plant, values), values, plan_of(solver, operations, routes))
