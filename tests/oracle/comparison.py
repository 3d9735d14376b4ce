"""Gives one plant to the scheduler, the checker and the oracle."""

from dataclasses import dataclass

import plantwin
from tests.oracle.optimum import Optimum, objective_value, optimum_of

EVALUATIONS = 20_000
SHORTFALLS = ("blocked", "broken_commitments", "missed_deadlines")


@dataclass
class Comparison:
    plant: dict
    plan: dict
    optimum: Optimum | None

    @property
    def complete(self):
        return not any(self.plan[key] for key in SHORTFALLS)

    @property
    def value(self):
        return objective_value(self.plant, self.plan["measures"])

    @property
    def reached(self):
        return self.optimum is not None and self.complete and self.value == self.optimum.value

    @property
    def beaten(self):
        return self.optimum is not None and self.complete and self.value < self.optimum.value

    @property
    def hides_shortfall(self):
        return self.optimum is None and self.complete

    def faults_of_plan(self):
        return plantwin.check(self.plant, self.plan)["violations"]

    def faults_of_optimum(self):
        """What the checker holds against the oracle's plan, and the measures on which they differ."""
        if self.optimum is None:
            return []
        report = plantwin.check(self.plant, self.optimum.plan)
        return report["violations"] or [
            f"{name} is {value} to the oracle and {checked} to the checker"
            for name, value in self.optimum.measures.items()
            if value != (checked := report["measures"].get(name, 0))
        ]


def compare(plant, seed=0, evaluations=EVALUATIONS):
    return Comparison(plant, plantwin.solve(plant, evaluations=evaluations, seed=seed), optimum_of(plant))
