"""Generates plants of four to eight operations, each with its own mix of the model's features.

A seed stands for one plant in the tests and in the docs, so the order of the random draws must not change.
"""

from random import Random

#: The groups of features. Each plant draws a few, and has features of those groups only.
THEMES = (
    "modes",
    "needs",
    "pools",
    "phases",
    "breaks",
    "preparation",
    "follow_up",
    "transitions",
    "lags",
    "releases",
    "deadlines",
    "materials",
    "routes",
    "commitments",
)
MEASURES = ("makespan", "flowtime", "weighted_tardiness", "mode_cost", "setup_time", "transition_cost")
FAMILIES = ("red", "green", "blue")


def small_plant(seed):
    return _Generator(seed).plant()


class _Generator(Random):
    """Draws one plant. Each method returns the part of the document that it is named for."""

    def plant(self):
        self.themes = self.sample(THEMES, self.randint(3, 8))
        self.machines = ["M1", "M2", "M3"][: self.randint(2, 3)]
        self.capacities = dict.fromkeys([*self.machines, "Ada", "Lab"], 1)
        if "pools" in self.themes:
            self.capacities["Pool"] = self.randint(2, 3)
        plant = {"resources": [self.resource(name) for name in self.capacities], "jobs": self.jobs()}
        operations = [operation for job in plant["jobs"] for operation in job["operations"]]
        if "transitions" in self.themes:
            plant["transitions"] = [self.transitions()]
        if "materials" in self.themes:
            plant["materials"] = [self.material(operations)]
        if "commitments" in self.themes:
            plant["commitments"] = self.commitments(operations)
        return plant | {"objectives": [self.objective()]}

    def happens(self, probability, theme=None):
        """Returns True with this probability. If the plant lacks the theme, it draws nothing."""
        return (theme is None or theme in self.themes) and self.random() < probability

    def resource(self, name):
        resource = {"id": name}
        if self.capacities[name] > 1:
            resource["capacity"] = self.capacities[name]
        if self.happens(0.65, "breaks"):
            starts = sorted(self.sample(range(0, 24, 2), self.randint(1, 2)))
            resource["unavailable"] = [{"from": start, "to": start + self.randint(1, 4)} for start in starts]
        if name in self.machines and self.happens(0.6, "transitions"):
            resource["initial_family"] = self.choice(FAMILIES)
        return resource

    def jobs(self):
        jobs = []
        operations_left = self.randint(4, 8)
        while operations_left:
            size = self.randint(1, min(operations_left, 3))
            jobs.append(self.job("ABCDEFGH"[len(jobs)], size, jobs))
            operations_left -= size
        return jobs

    def job(self, name, size, earlier_jobs):
        names = [f"{name.lower()}{number}" for number in range(1, size + 1)]
        operations = [self.operation(operation, is_first=operation == names[0]) for operation in names]
        job = {"id": name, "operations": operations}
        if self.happens(0.8):
            job |= {"due": self.randint(3, 16), "priority": self.randint(1, 3)}
        if self.happens(0.6, "releases"):
            job["release"] = self.randint(1, 8)
        if self.happens(0.5, "deadlines"):
            job["deadline"] = job.get("release", 0) + 4 * size + self.randint(2, 14)
        if self.happens(0.85, "transitions"):
            job["family"] = self.choice(FAMILIES)
        if size > 1 and self.happens(0.8, "routes"):
            one, *others = self.sample(names, self.randint(2, size))
            job["routes"] = [
                {"id": "one", "operations": [one]},
                {"id": "other", "operations": sorted(others)},
            ]
        if earlier_jobs and self.happens(0.15):
            predecessor = self.choice(self.choice(earlier_jobs)["operations"])
            operations[0]["predecessors"] = [{"id": predecessor["id"], **self.lags()}]
        return job

    def operation(self, name, is_first):
        mode_count = self.randint(2, 3) if self.happens(0.6, "modes") else 1
        operation = {"id": name, "modes": [self.mode() for _ in range(mode_count)]}
        if self.happens(0.3, "breaks"):
            operation["interruptible"] = False
        for kind in ("preparation", "follow_up"):
            if self.happens(0.4, kind):
                activity_count = self.choice([1, 1, 2])
                operation[kind] = [self.activity(kind, number) for number in range(activity_count)]
        if not is_first:
            operation |= {"predecessors": []} if self.happens(0.1) else self.lags()
        if self.happens(0.15, "releases"):
            operation["release"] = self.randint(1, 12)
        if self.happens(0.1, "deadlines"):
            operation["deadline"] = self.randint(12, 26)
        if self.happens(0.1):
            operation |= {"due": self.randint(3, 14), "priority": self.randint(1, 3)}
        if self.happens(0.15, "transitions"):
            operation["family"] = self.choice(FAMILIES)
        return operation

    def lags(self):
        lags = {"min_lag": self.randint(1, 4)} if self.happens(0.45, "lags") else {}
        if self.happens(0.55, "lags"):
            lags["max_lag"] = lags.get("min_lag", 0) + self.randint(0, 3)
        return lags

    def mode(self):
        mode = {"resource": self.choice(self.machines)}
        if self.happens(0.25, "pools"):
            mode = {"resource": "Pool", "units": self.randint(1, 2)}
        if self.happens(0.7, "modes"):
            mode["cost"] = self.randint(1, 6)
        if not self.happens(0.45, "phases"):
            return mode | {"work": self.randint(1, 6)} | self.needs(mode["resource"])
        shared = self.needs(mode["resource"]) if self.happens(0.3) else {}
        taken = [mode["resource"], *(need["resource"] for need in shared.get("needs", []))]
        phases = [self.phase(number, taken) for number in range(self.randint(2, 3))]
        return mode | shared | {"phases": phases}

    def phase(self, number, taken):
        phase = {"work": self.randint(1, 3)} | self.needs(*taken)
        if number and self.happens(0.4):
            phase["continuous"] = True
        if self.happens(0.2, "breaks"):
            phase["interruptible"] = False
        return phase

    def needs(self, *taken):
        """Returns the key `needs` or nothing. It avoids the resources that the work has already taken."""
        needs = []
        if "Ada" not in taken and self.happens(0.5, "needs"):
            needs.append({"resource": "Ada"})
        if "Pool" not in taken and self.happens(0.4, "pools"):
            needs.append({"resource": "Pool", "units": self.randint(1, 2)})
        for need in needs:
            if self.happens(0.35):
                need["retained"] = True
        return {"needs": needs} if needs else {}

    def activity(self, kind, number):
        activity = {"id": f"{kind}{number}"}
        if self.happens(0.25, "modes"):
            activity["modes"] = [self.activity_mode() | {"cost": self.randint(0, 3)} for _ in range(2)]
        else:
            activity |= self.activity_mode()
        if number and self.happens(0.4):
            activity["predecessors"] = []
        if self.happens(0.2, "breaks"):
            activity["interruptible"] = False
        if kind == "follow_up" and self.happens(0.5):
            activity["holds_product"] = True
        return activity

    def activity_mode(self):
        place = {"resource": "Lab"} if self.happens(0.4) else {}
        # Without a resource it may land on the pool, which then cannot also be its need.
        return place | {"work": self.randint(1, 3)} | self.needs("Pool")

    def transitions(self):
        matrix = {before: {} for before in FAMILIES}
        for before, row in matrix.items():
            for after in FAMILIES:
                if self.happens(0.1 if before == after else 0.85):
                    work = self.randint(0, 4)
                    row[after] = {"work": work, "cost": self.randint(1, 5)} if self.happens(0.4) else work
        entry = {"resources": self.machines[: self.randint(1, 3)], "matrix": matrix}
        if self.happens(0.4):
            entry["needs"] = ["Ada"]
        return entry

    def material(self, operations):
        """Makes some operations consume or produce steel, and supplies about as much as they need."""
        users = self.sample(operations, self.randint(2, 4))
        producers = users[: self.randint(0, len(users) // 2)]
        net_demand = 0
        for operation in users:
            amount = self.randint(1, 3)
            if operation in producers:
                operation["produces"] = {"steel": amount}
                net_demand -= amount
            else:
                operation["consumes"] = {"steel": amount}
                net_demand += amount
        supply = max(0, net_demand + self.choice([-1, 0, 0, 0, 0, 1, 1, 2]))
        stock = self.randint(0, supply)
        receipts = [{"at": self.randint(1, 14), "quantity": supply - stock}] if supply > stock else []
        return {"id": "steel", "stock": stock, "receipts": receipts}

    def commitments(self, operations):
        """Returns at most one committed sequence, and pins on up to two other operations."""
        commitments = []
        free = operations
        machine = self.choice(self.machines)
        eligible = [
            operation
            for operation in operations
            if any(mode["resource"] == machine for mode in operation["modes"])
        ]
        if len(eligible) > 1 and self.happens(0.6):
            chain = self.sample(eligible, self.randint(2, min(3, len(eligible))))
            commitments.append(self.sequence(chain, machine))
            free = [operation for operation in operations if operation not in chain]
        pin_count = self.randint(0 if commitments else 1, 2)
        pinned = self.sample(free, min(len(free), pin_count))
        return commitments + [self.pin(operation) for operation in pinned]

    def sequence(self, operations, machine):
        # A planner would not commit a job's own operations against their order.
        ordered = sorted(operations, key=_step_of)
        sequence = {"sequence": [operation["id"] for operation in ordered], "resource": machine}
        if self.happens(0.5):
            sequence["consecutive"] = True
        return sequence

    def pin(self, operation):
        mode = self.randrange(len(operation["modes"]))
        values = {
            "start": self.randint(0, 10) + 4 * (_step_of(operation) - 1),
            "resource": operation["modes"][mode]["resource"],
            "mode": mode,
        }
        keys = self.sample(list(values), self.randint(1, 2))
        return {"operation": operation["id"], **{key: values[key] for key in keys}}

    def objective(self):
        measures = list(MEASURES[:3])
        if "modes" in self.themes:
            measures.append("mode_cost")
        if "transitions" in self.themes:
            measures += ["setup_time", "transition_cost"]
        if self.happens(0.35):
            return {name: self.randint(1, 3) for name in self.sample(measures, self.randint(2, 3))}
        return {self.choice(measures): 1}


def _step_of(operation):
    """Returns an operation's position in its job, counted from 1. That of "b2" is 2."""
    return int(operation["id"][1:])
