"""Seeded plants that mix every feature of the production model."""

from random import Random

from tests.support.random_plants import STEP, instant, random_plant, sometimes

FAMILIES = ["red", "green", "blue"]
HELPERS = ["Ada", "Crew", "Jig"]
MEASURES = [
    *(
        "makespan",
        "flowtime",
        "weighted_tardiness",
        "mode_cost",
        "setup_time",
        "transition_cost",
        "stability",
    ),
    *(
        "operation_tardiness",
        "job_tardiness",
        "order_tardiness",
        "late_operations",
        "late_jobs",
        "late_orders",
    ),
    *("operation_flowtime", "order_flowtime", "max_tardiness"),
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
    """A plain random plant, to which each feature is added with a chance that the seed draws too."""
    return _Mixer(seed, random_plant(seed, most_jobs)).mixed()


class _Mixer:
    def __init__(self, seed, plant):
        self.random, self.plant = Random(f"model {seed}"), plant
        self.share = self.random.choice([0.1, 0.2, 0.4])
        self.machines = [it["id"] for it in plant["resources"] if it.get("capacity", 1) == 1]

    def mixed(self):
        plant, random = self.plant, self.random
        plant["calendars"] = [*plant["calendars"], STAFFED]
        plant["resources"] += [{"id": "Ada"}, {"id": "Crew", "capacity": 3}, {"id": "Jig"}]
        plant["materials"].append({"id": "part", "stock": random.randint(0, 3)})
        for resource in plant["resources"]:
            self._resource(resource)
        for job in plant["jobs"]:
            self._job(job)
        plant["commitments"] += self._commitments()
        if self.machines and random.random() < 0.5:
            plant["transitions"] = [self._transitions()]
        if self._happens():
            self._orders()
        plant["policies"] = [
            self._policy(kind) for kind in ("campaign", "idle_gap", "urgency") if self._happens(0.5)
        ]
        plant["objectives"].insert(random.randint(0, 1), {random.choice(MEASURES): {"weight": 2, "scale": 7}})
        return plant | self._some(0.5, horizon=instant(random, 200) + STEP, common_job_order=True)

    def _happens(self, times=1):
        return self.random.random() < self.share * times

    def _some(self, times=1, **fields):
        return sometimes(self.random, self.share * times, **fields)

    def _resource(self, resource):
        random = self.random
        resource |= self._some(
            calendar=random.choice(["staffed", "lunch"]), initial_family=random.choices(FAMILIES, k=2)
        )
        resource |= self._some(0.3, rate=random.choice([0.3, 2]), retention_calendar="staffed")
        for outage in resource.get("unavailable", ()):
            outage |= self._some(vacate=True)

    def _job(self, job):
        random, operations = self.random, job["operations"]
        job |= self._some(3, family=random.choice(FAMILIES)) | self._some(0.3, deadline=instant(random, 90))
        for operation in operations:
            self._operation(operation)
        names = [it["id"] for it in operations]
        if len(names) > 1 and self._happens(1.5):
            job["routes"] = [
                {"id": name, "operations": random.sample(names, random.randint(0, 2))} for name in "ab"
            ]
            job["routes"][0] |= self._some(
                2, dependencies=[{"from": names[0], "to": names[-1]} | self._lags()]
            )

    def _operation(self, operation):
        random = self.random
        operation |= self._stages() | self._lags() | self._some(family=random.choice(FAMILIES))
        operation |= self._some(produces={"part": 2}) | self._some(0.5, consumes_per_unit={"part": 0.5})
        for number, mode in enumerate(operation["modes"]):
            mode |= self._way(mode) | self._some(0.5, id=f"m{number}", consumes={"part": 1}, produces={})
            mode |= self._stages() if self._happens(0.5) else {}
        if "running" in operation:
            operation["running"] |= self._some(2, paused=True, remaining_work=700) | self._some(
                held_until=2_000
            )

    def _lags(self):
        return self._some(min_lag=STEP, max_lag=STEP * self.random.randint(1, 3)) | self._some(0.3, min_lag=0)

    def _stages(self):
        return self._some(
            preparation=self._activities("before"),
            follow_up=[
                it | sometimes(self.random, 0.6, holds_product=True) for it in self._activities("after")
            ],
            restart=self._activities("again"),
        )

    def _activities(self, prefix):
        activities = []
        for number in range(self.random.randint(1, 2)):
            modes = [self._activity_mode() for _ in range(self.random.randint(1, 2))]
            own = self._lags() | self._some(predecessors=[], interruptible=False)
            activities.append({"id": f"{prefix}{number}", "modes": modes} | own)
        return activities

    def _activity_mode(self):
        resource = self.random.choice([*self.machines[:1], "Crew", "Lab"])
        mode = (
            {"work": instant(self.random, 2)}
            | self._some(cost=3)
            | ({} if resource == "Lab" else {"resource": resource})
        )
        return mode | self._way(mode)

    def _way(self, mode):
        """Needs for a mode, or phases in place of its work."""
        if not self._happens():
            return self._some(2, needs=self._needs(mode))
        phases = [
            {"work": instant(self.random, 3)}
            | self._some(2, needs=self._needs(mode), interruptible=False)
            | self._some(2 * bool(number), continuous=True)
            for number in range(self.random.randint(2, 3))
        ]
        return {"phases": phases, "work": None, "work_per_unit": None}

    def _needs(self, mode):
        names = self.random.sample(
            [it for it in HELPERS if it != mode.get("resource")], self.random.randint(1, 2)
        )
        return [
            {"resource": it} | self._some(2, retained=True) | self._some(2 * (it == "Crew"), units=2)
            for it in names
        ]

    def _transitions(self):
        random = self.random

        def changeover(prefix):
            if not self._happens():
                return {"work": instant(random, 2)} | self._some(cost=4)
            return {
                "preparation": self._activities(f"{prefix}set"),
                "follow_up": self._activities(f"{prefix}clear"),
            }

        return {
            "resources": random.sample(self.machines, random.randint(1, len(self.machines))),
            "matrix": {
                a: {b: changeover("") for b in FAMILIES if a != b and not self._happens(0.3)}
                for a in FAMILIES
            },
        } | self._some(
            2,
            needs=["Ada"],
            patterns=[{"families": random.choices(FAMILIES, k=3)} | changeover("deep-")],
            cleanup={"*": STEP, "red": {"cost": 1, "follow_up": self._activities("wash")}},
        )

    def _commitments(self):
        random, jobs = self.random, self.plant["jobs"]
        pinned = {it["operation"] for it in self.plant["commitments"]}
        free = [it for job in jobs for it in job["operations"] if it["id"] not in pinned]
        found = [{"job": job["id"], "route": "b"} for job in jobs if "routes" in job and self._happens()]
        for machine in self.machines[:2]:
            able = [it for it in free if any(mode["resource"] == machine for mode in it["modes"])]
            if len(able) > 1 and self._happens():
                members = random.sample(able, min(len(able), random.randint(2, 3)))
                free = [it for it in free if it not in members]
                found.append(
                    {
                        "sequence": [it["id"] for it in members],
                        "resource": machine,
                        "consecutive": random.random() < 0.5,
                    }
                )
        for operation in free:
            if self._happens(0.3):
                found.append(
                    {"operation": operation["id"], "mode": random.randrange(len(operation["modes"]))}
                )
            elif (
                "follow_up" in operation
                and not any("follow_up" in it for it in operation["modes"])
                and self._happens()
            ):
                found.append({"operation": operation["id"], "activities": {"after0": 0}})
        return found

    def _policy(self, kind):
        threshold = {"campaign": "min_work", "idle_gap": "max_gap", "urgency": "within"}[kind]
        policy = {"kind": kind, threshold: instant(self.random, 10)} | self._some(2, except_priority=2)
        return (
            policy
            | self._some(2 * (kind != "idle_gap"), max_wait=STEP)
            | self._some(kind != "urgency", fallback="block")
        )

    def _orders(self):
        """The last job becomes an order's, and a workplan of its own is ordered in lots."""
        plant, random = self.plant, self.random
        dates = {"due": instant(random), "priority": 2} | self._some(
            release=STEP, deadline=instant(random, 90)
        )
        plant["workplans"] = [
            {
                "id": name,
                "operations": [
                    {"id": it, "modes": [{"resource": "M0", "work_per_unit": 90 * len(name)}]} for it in steps
                ],
            }
            for name, steps in (("short", "xy"), ("longer", "yxz"))
        ]
        plant["orders"] = [
            {"id": "lots", "workplans": ["short", "longer"], "quantity": 5, "max_lot": 2} | dates
        ]
        if len(plant["jobs"]) > 1:
            plant["orders"].append({"id": "group", "jobs": [plant["jobs"].pop()]} | dates)
