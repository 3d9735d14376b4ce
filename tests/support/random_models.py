"""Generates seeded plants that mix every feature of the full model.

Stored goldens and chosen seeds depend on the order of the random draws, the unused ones too.
"""

from itertools import permutations
from random import Random

from tests.support.random_plants import STEP, instant, random_plant, sometimes

FAMILIES = ["red", "green", "blue"]
#: The resources that work may need beside its machine.
SECONDARY_RESOURCES = ["Ada", "Crew", "Jig"]
MEASURES = [
    "makespan",
    "flowtime",
    "weighted_tardiness",
    "mode_cost",
    "setup_time",
    "transition_cost",
    "stability",
    "operation_tardiness",
    "job_tardiness",
    "order_tardiness",
    "late_operations",
    "late_jobs",
    "late_orders",
    "operation_flowtime",
    "order_flowtime",
    "max_tardiness",
]
STAFFED = {
    "id": "staffed",
    "shifts": [
        {
            "days": ["mon", "tue", "wed", "thu", "fri"],
            "from": "05:00",
            "to": "08:00",
            "capacity": 1,
            "rate": 0.7,
        },
        {"days": ["mon", "tue", "wed", "thu", "fri", "sun"], "from": "07:30", "to": "19:00", "rate": 1.5},
    ],
    "periods": [{"from": 50_000, "to": 70_000, "capacity": 2}],
}


def random_model(seed, most_jobs=6):
    """Returns a plain random plant to which features are added. The seed also draws how common they are."""
    return _FeatureMixer(seed, random_plant(seed, most_jobs)).mix()


class _FeatureMixer:
    """Adds random features of the full model to a plain plant, in place."""

    def __init__(self, seed, plant):
        self.random = Random(f"model {seed}")
        self.plant = plant
        #: The probability of a feature whose weight is 1.
        self.share = self.random.choice([0.1, 0.2, 0.4])
        self.machines = [
            resource["id"] for resource in plant["resources"] if resource.get("capacity", 1) == 1
        ]

    def mix(self):
        plant = self.plant
        random = self.random
        plant["calendars"] = [*plant["calendars"], STAFFED]
        plant["resources"] += [{"id": "Ada"}, {"id": "Crew", "capacity": 3}, {"id": "Jig"}]
        plant["materials"].append({"id": "part", "stock": random.randint(0, 3)})
        for resource in plant["resources"]:
            self._extend_resource(resource)
        for job in plant["jobs"]:
            self._extend_job(job)
        plant["commitments"] += self._commitments()
        if self.machines and random.random() < 0.5:
            plant["transitions"] = [self._changeover_rules()]
        if self._happens():
            self._add_orders()
        plant["policies"] = [
            self._policy(kind) for kind in ("campaign", "idle_gap", "urgency") if self._happens(0.5)
        ]
        plant["objectives"].insert(random.randint(0, 1), {random.choice(MEASURES): {"weight": 2, "scale": 7}})
        return plant | self._some(0.5, horizon=instant(random, 200) + STEP, common_job_order=True)

    def _happens(self, weight=1):
        return self.random.random() < self.share * weight

    def _some(self, weight=1, **fields):
        """Keeps each of the fields by chance. A weight of 0 keeps none, but still draws for each."""
        return sometimes(self.random, self.share * weight, **fields)

    def _extend_resource(self, resource):
        random = self.random
        resource |= self._some(
            calendar=random.choice(["staffed", "lunch"]), initial_family=random.choices(FAMILIES, k=2)
        )
        resource |= self._some(0.3, rate=random.choice([0.3, 2]), retention_calendar="staffed")
        for outage in resource.get("unavailable", ()):
            outage |= self._some(vacate=True)

    def _extend_job(self, job):
        random = self.random
        job |= self._some(3, family=random.choice(FAMILIES))
        job |= self._some(0.3, deadline=instant(random, 90))
        for operation in job["operations"]:
            self._extend_operation(operation)
        names = [operation["id"] for operation in job["operations"]]
        if len(names) > 1 and self._happens(1.5):
            job["routes"] = [
                {"id": name, "operations": random.sample(names, random.randint(0, 2))} for name in "ab"
            ]
            dependency = {"from": names[0], "to": names[-1]} | self._lags()
            job["routes"][0] |= self._some(2, dependencies=[dependency])

    def _extend_operation(self, operation):
        operation |= self._stages()
        operation |= self._lags()
        operation |= self._some(family=self.random.choice(FAMILIES))
        operation |= self._some(produces={"part": 2})
        operation |= self._some(0.5, consumes_per_unit={"part": 0.5})
        for number, mode in enumerate(operation["modes"]):
            mode |= self._needs_or_phases(mode)
            mode |= self._some(0.5, id=f"m{number}", consumes={"part": 1}, produces={})
            if self._happens(0.5):
                mode |= self._stages()
        if "running" in operation:
            operation["running"] |= self._some(2, paused=True, remaining_work=700)
            operation["running"] |= self._some(held_until=2_000)

    def _lags(self):
        lags = self._some(min_lag=STEP, max_lag=STEP * self.random.randint(1, 3))
        return lags | self._some(0.3, min_lag=0)

    def _stages(self):
        preparation = self._activities("before")
        follow_up = self._activities("after")
        for activity in follow_up:
            activity |= sometimes(self.random, 0.6, holds_product=True)
        restart = self._activities("again")
        return self._some(preparation=preparation, follow_up=follow_up, restart=restart)

    def _activities(self, prefix):
        activities = []
        for number in range(self.random.randint(1, 2)):
            modes = [self._activity_mode() for _ in range(self.random.randint(1, 2))]
            activity = {"id": f"{prefix}{number}", "modes": modes}
            activity |= self._lags()
            activity |= self._some(predecessors=[], interruptible=False)
            activities.append(activity)
        return activities

    def _activity_mode(self):
        resource = self.random.choice([*self.machines[:1], "Crew", None])
        mode = {"work": instant(self.random, 2)}
        mode |= self._some(cost=3)
        if resource is not None:
            mode["resource"] = resource
        return mode | self._needs_or_phases(mode)

    def _needs_or_phases(self, mode):
        """Returns the keys that give a mode needs, or phases in place of its work."""
        if not self._happens():
            return self._some(2, needs=self._needs(mode))
        phases = []
        for number in range(self.random.randint(2, 3)):
            phase = {"work": instant(self.random, 3)}
            phase |= self._some(2, needs=self._needs(mode), interruptible=False)
            phase |= self._some(2 if number > 0 else 0, continuous=True)
            phases.append(phase)
        return {"phases": phases, "work": None, "work_per_unit": None}

    def _needs(self, mode):
        candidates = [name for name in SECONDARY_RESOURCES if name != mode.get("resource")]
        needs = []
        for name in self.random.sample(candidates, self.random.randint(1, 2)):
            need = {"resource": name}
            need |= self._some(2, retained=True)
            need |= self._some(2 if name == "Crew" else 0, units=2)
            needs.append(need)
        return needs

    def _changeover_rules(self):
        random = self.random
        resources = random.sample(self.machines, random.randint(1, len(self.machines)))
        matrix = {family: {} for family in FAMILIES}
        for before, after in permutations(FAMILIES, 2):
            if not self._happens(0.3):
                matrix[before][after] = self._changeover("")
        pattern = {"families": random.choices(FAMILIES, k=3)} | self._changeover("deep-")
        cleanup = {"*": STEP, "red": {"cost": 1, "follow_up": self._activities("wash")}}
        rules = {"resources": resources, "matrix": matrix}
        return rules | self._some(2, needs=["Ada"], patterns=[pattern], cleanup=cleanup)

    def _changeover(self, prefix):
        if not self._happens():
            return {"work": instant(self.random, 2)} | self._some(cost=4)
        return {
            "preparation": self._activities(f"{prefix}set"),
            "follow_up": self._activities(f"{prefix}clear"),
        }

    def _commitments(self):
        """Returns commitments to routes, sequences and modes. No operation is in more than one."""
        random = self.random
        jobs = self.plant["jobs"]
        pinned = {pin["operation"] for pin in self.plant["commitments"]}
        free = [operation for job in jobs for operation in job["operations"] if operation["id"] not in pinned]
        commitments = [
            {"job": job["id"], "route": "b"} for job in jobs if "routes" in job and self._happens()
        ]
        for machine in self.machines[:2]:
            eligible = [operation for operation in free if _can_run_on(operation, machine)]
            if len(eligible) > 1 and self._happens():
                members = random.sample(eligible, min(len(eligible), random.randint(2, 3)))
                free = [operation for operation in free if operation not in members]
                sequence = [operation["id"] for operation in members]
                is_consecutive = random.random() < 0.5
                commitments.append({"sequence": sequence, "resource": machine, "consecutive": is_consecutive})
        for operation in free:
            if self._happens(0.3):
                mode = random.randrange(len(operation["modes"]))
                commitments.append({"operation": operation["id"], "mode": mode})
            elif _has_one_follow_up_for_all_modes(operation) and self._happens():
                commitments.append({"operation": operation["id"], "activities": {"after0": 0}})
        return commitments

    def _policy(self, kind):
        threshold = {"campaign": "min_work", "idle_gap": "max_gap", "urgency": "within"}[kind]
        policy = {"kind": kind, threshold: instant(self.random, 10)}
        policy |= self._some(2, except_priority=2)
        policy |= self._some(0 if kind == "idle_gap" else 2, max_wait=STEP)
        policy |= self._some(0 if kind == "urgency" else 1, fallback="block")
        return policy

    def _add_orders(self):
        """Adds an order in lots with a choice of workplans, and makes the last job part of another order."""
        plant = self.plant
        dates = {"due": instant(self.random), "priority": 2}
        dates |= self._some(release=STEP, deadline=instant(self.random, 90))
        plant["workplans"] = [
            _workplan("short", steps="xy", work_per_unit=450),
            _workplan("longer", steps="yxz", work_per_unit=540),
        ]
        plant["orders"] = [
            {"id": "lots", "workplans": ["short", "longer"], "quantity": 5, "max_lot": 2} | dates
        ]
        if len(plant["jobs"]) > 1:
            plant["orders"].append({"id": "group", "jobs": [plant["jobs"].pop()]} | dates)


def _workplan(name, steps, work_per_unit):
    operations = [
        {"id": step, "modes": [{"resource": "M0", "work_per_unit": work_per_unit}]} for step in steps
    ]
    return {"id": name, "operations": operations}


def _can_run_on(operation, machine):
    return any(mode["resource"] == machine for mode in operation["modes"])


def _has_one_follow_up_for_all_modes(operation):
    return "follow_up" in operation and not any("follow_up" in mode for mode in operation["modes"])
