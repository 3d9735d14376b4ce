"""Seeded plants of four to eight operations, each with its own mix of the model's features."""

from random import Random

THEMES = (
    *("modes", "needs", "pools", "phases", "breaks", "preparation", "follow_up", "transitions"),
    *("lags", "releases", "deadlines", "materials", "routes", "commitments"),
)
MEASURES = ("makespan", "flowtime", "weighted_tardiness", "mode_cost", "setup_time", "transition_cost")
FAMILIES = ("red", "green", "blue")


def small_plant(seed):
    return _Generator(seed).plant()


class _Generator(Random):
    def plant(self):
        self.themes = self.sample(THEMES, self.randint(3, 8))
        self.machines = ["M1", "M2", "M3"][: self.randint(2, 3)]
        self.capacities = dict.fromkeys([*self.machines, "Ada", "Lab"], 1)
        if "pools" in self.themes:
            self.capacities["Pool"] = self.randint(2, 3)
        plant = {"resources": [self.resource(name) for name in self.capacities], "jobs": self.jobs()}
        operations = [it for job in plant["jobs"] for it in job["operations"]]
        if "transitions" in self.themes:
            plant["transitions"] = [self.transitions()]
        if "materials" in self.themes:
            plant["materials"] = [self.material(operations)]
        if "commitments" in self.themes:
            plant["commitments"] = self.commitments(operations)
        return plant | {"objectives": [self.objective()]}

    def chance(self, probability, theme=None):
        return (theme is None or theme in self.themes) and self.random() < probability

    def resource(self, name):
        resource = {"id": name}
        if self.capacities[name] > 1:
            resource["capacity"] = self.capacities[name]
        if self.chance(0.65, "breaks"):
            starts = sorted(self.sample(range(0, 24, 2), self.randint(1, 2)))
            resource["unavailable"] = [{"from": it, "to": it + self.randint(1, 4)} for it in starts]
        if name in self.machines and self.chance(0.6, "transitions"):
            resource["initial_family"] = self.choice(FAMILIES)
        return resource

    def jobs(self):
        jobs, left = [], self.randint(4, 8)
        while left:
            size = self.randint(1, min(left, 3))
            jobs.append(self.job("ABCDEFGH"[len(jobs)], size, jobs))
            left -= size
        return jobs

    def job(self, name, size, earlier):
        names = [f"{name.lower()}{number}" for number in range(1, size + 1)]
        job = {"id": name, "operations": [self.operation(it, follows=it != names[0]) for it in names]}
        if self.chance(0.8):
            job |= {"due": self.randint(3, 16), "priority": self.randint(1, 3)}
        if self.chance(0.6, "releases"):
            job["release"] = self.randint(1, 8)
        if self.chance(0.5, "deadlines"):
            job["deadline"] = job.get("release", 0) + 4 * size + self.randint(2, 14)
        if self.chance(0.85, "transitions"):
            job["family"] = self.choice(FAMILIES)
        if size > 1 and self.chance(0.8, "routes"):
            one, *others = self.sample(names, self.randint(2, size))
            job["routes"] = [
                {"id": "one", "operations": [one]},
                {"id": "other", "operations": sorted(others)},
            ]
        if earlier and self.chance(0.15):
            before = self.choice(self.choice(earlier)["operations"])
            job["operations"][0]["predecessors"] = [{"id": before["id"], **self.lags()}]
        return job

    def operation(self, name, follows):
        count = self.randint(2, 3) if self.chance(0.6, "modes") else 1
        operation = {"id": name, "modes": [self.mode() for _ in range(count)]}
        if self.chance(0.3, "breaks"):
            operation["interruptible"] = False
        for kind in ("preparation", "follow_up"):
            if self.chance(0.4, kind):
                operation[kind] = [self.activity(kind, number) for number in range(self.choice([1, 1, 2]))]
        if follows:
            operation |= {"predecessors": []} if self.chance(0.1) else self.lags()
        if self.chance(0.15, "releases"):
            operation["release"] = self.randint(1, 12)
        if self.chance(0.1, "deadlines"):
            operation["deadline"] = self.randint(12, 26)
        if self.chance(0.1):
            operation |= {"due": self.randint(3, 14), "priority": self.randint(1, 3)}
        if self.chance(0.15, "transitions"):
            operation["family"] = self.choice(FAMILIES)
        return operation

    def lags(self):
        lags = {"min_lag": self.randint(1, 4)} if self.chance(0.45, "lags") else {}
        if self.chance(0.55, "lags"):
            lags["max_lag"] = lags.get("min_lag", 0) + self.randint(0, 3)
        return lags

    def mode(self):
        mode = {"resource": self.choice(self.machines)}
        if self.chance(0.25, "pools"):
            mode = {"resource": "Pool", "units": self.randint(1, 2)}
        if self.chance(0.7, "modes"):
            mode["cost"] = self.randint(1, 6)
        if not self.chance(0.45, "phases"):
            return mode | {"work": self.randint(1, 6)} | self.needs(mode["resource"])
        shared = self.needs(mode["resource"]) if self.chance(0.3) else {}
        taken = [mode["resource"], *(need["resource"] for need in shared.get("needs", []))]
        return mode | shared | {"phases": [self.phase(it, taken) for it in range(self.randint(2, 3))]}

    def phase(self, number, taken):
        phase = {"work": self.randint(1, 3)} | self.needs(*taken)
        if number and self.chance(0.4):
            phase["continuous"] = True
        if self.chance(0.2, "breaks"):
            phase["interruptible"] = False
        return phase

    def needs(self, *taken):
        needs = []
        if "Ada" not in taken and self.chance(0.5, "needs"):
            needs.append({"resource": "Ada"})
        if "Pool" not in taken and self.chance(0.4, "pools"):
            needs.append({"resource": "Pool", "units": self.randint(1, 2)})
        for need in needs:
            if self.chance(0.35):
                need["retained"] = True
        return {"needs": needs} if needs else {}

    def activity(self, kind, number):
        activity = {"id": f"{kind}{number}"}
        if self.chance(0.25, "modes"):
            activity["modes"] = [self.activity_mode() | {"cost": self.randint(0, 3)} for _ in range(2)]
        else:
            activity |= self.activity_mode()
        if number and self.chance(0.4):
            activity["predecessors"] = []
        if self.chance(0.2, "breaks"):
            activity["interruptible"] = False
        if kind == "follow_up" and self.chance(0.5):
            activity["holds_product"] = True
        return activity

    def activity_mode(self):
        place = {"resource": "Lab"} if self.chance(0.4) else {}
        # Without a resource it may land on the pool, which then cannot also be its need.
        return place | {"work": self.randint(1, 3)} | self.needs("Pool")

    def transitions(self):
        matrix = {before: {} for before in FAMILIES}
        for before, row in matrix.items():
            for after in FAMILIES:
                if self.chance(0.1 if before == after else 0.85):
                    work = self.randint(0, 4)
                    row[after] = {"work": work, "cost": self.randint(1, 5)} if self.chance(0.4) else work
        entry = {"resources": self.machines[: self.randint(1, 3)], "matrix": matrix}
        return entry | ({"needs": ["Ada"]} if self.chance(0.4) else {})

    def material(self, operations):
        users = self.sample(operations, self.randint(2, 4))
        producers = users[: self.randint(0, len(users) // 2)]
        short = 0
        for operation in users:
            amount = self.randint(1, 3)
            operation["produces" if operation in producers else "consumes"] = {"steel": amount}
            short += -amount if operation in producers else amount
        bought = max(0, short + self.choice([-1, 0, 0, 0, 0, 1, 1, 2]))
        stock = self.randint(0, bought)
        receipts = [{"at": self.randint(1, 14), "quantity": bought - stock}] if bought > stock else []
        return {"id": "steel", "stock": stock, "receipts": receipts}

    def commitments(self, operations):
        pins, free = [], list(operations)
        machine = self.choice(self.machines)
        able = [it for it in operations if any(mode["resource"] == machine for mode in it["modes"])]
        if len(able) > 1 and self.chance(0.6):
            chain = self.sample(able, self.randint(2, min(3, len(able))))
            # A planner would not commit a job's own operations against their order.
            chain.sort(key=lambda it: it["id"][1:])
            pins.append({"sequence": [it["id"] for it in chain], "resource": machine})
            if self.chance(0.5):
                pins[0]["consecutive"] = True
            free = [it for it in operations if it not in chain]
        for operation in self.sample(free, min(len(free), self.randint(0 if pins else 1, 2))):
            number = self.randrange(len(operation["modes"]))
            values = {
                "start": self.randint(0, 10) + 4 * (int(operation["id"][1:]) - 1),
                "resource": operation["modes"][number]["resource"],
                "mode": number,
            }
            keys = self.sample(list(values), self.randint(1, 2))
            pins.append({"operation": operation["id"], **{key: values[key] for key in keys}})
        return pins

    def objective(self):
        measures = list(MEASURES[:3])
        if "modes" in self.themes:
            measures.append("mode_cost")
        if "transitions" in self.themes:
            measures += ["setup_time", "transition_cost"]
        if self.chance(0.35):
            return {name: self.randint(1, 3) for name in self.sample(measures, self.randint(2, 3))}
        return {self.choice(measures): 1}
