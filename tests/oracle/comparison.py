"""Gives one plant to the scheduler, the checker and the oracle, and compares their answers."""

from dataclasses import dataclass

import plantwin
from tests.oracle.optimum import Optimum, objective_value, optimum_of

EVALUATIONS = 20_000
#: The keys under which a plan lists the work or the rules that it could not keep.
SHORTFALLS = ("blocked", "broken_commitments", "missed_deadlines")


@dataclass
class Comparison:
    """A plant with the scheduler's plan, and its proved optimum unless it is infeasible."""

    plant: dict
    plan: dict
    optimum: Optimum | None

    @property
    def is_complete(self):
        """Whether the scheduler's plan lists no shortfall."""
        return not any(self.plan[key] for key in SHORTFALLS)

    @property
    def value(self):
        """The objective value of the scheduler's plan."""
        return objective_value(self.plant, self.plan["measures"])

    @property
    def reaches_optimum(self):
        return self.optimum is not None and self.is_complete and self.value == self.optimum.value

    @property
    def beats_optimum(self):
        return self.optimum is not None and self.is_complete and self.value < self.optimum.value

    @property
    def hides_shortfall(self):
        """Whether the plan claims to keep every rule, although no plan can."""
        return self.optimum is None and self.is_complete

    def faults_of_plan(self):
        return plantwin.check(self.plant, self.plan)["violations"]

    def faults_of_optimum(self):
        """Lists the checker's violations in the oracle's plan, or else the measures on which they differ."""
        if self.optimum is None:
            return []
        report = plantwin.check(self.plant, self.optimum.plan)
        if report["violations"]:
            return report["violations"]
        differences = []
        for name, value in self.optimum.measures.items():
            checked = report["measures"].get(name, 0)
            if value != checked:
                differences.append(f"{name} is {value} to the oracle and {checked} to the checker")
        return differences


def compare(plant, seed=0, evaluations=EVALUATIONS):
    plan = plantwin.solve(plant, evaluations=evaluations, seed=seed)
    return Comparison(plant, plan, optimum_of(plant))
