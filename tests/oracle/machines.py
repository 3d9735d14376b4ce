"""The order of work on resources of capacity one: changeovers, and commitments (equation 13)."""

from itertools import pairwise, permutations

from tests.oracle.document import changeover
from tests.oracle.jobs import Activity


class Machine:
    """A circuit through the operations that run on one resource."""

    def __init__(self, shop, name, operations):
        self.shop, self.name = shop, name
        self.operations = {key: it for key, it in operations.items() if name in it.machines}
        self.here = {key: shop.any_of(it.main.on(name)) for key, it in self.operations.items()}
        self.first = {key: shop.flag() for key in self.operations}
        self.next = {pair: shop.flag() for pair in permutations(self.operations, 2)}
        node = {key: number for number, key in enumerate(self.operations, start=1)}
        arcs = [(0, 0, shop.flag())]
        for key, number in node.items():
            arcs += [
                (0, number, self.first[key]),
                (number, 0, shop.flag()),
                (number, number, ~self.here[key]),
            ]
        for (before, after), flag in self.next.items():
            arcs.append((node[before], node[after], flag))
            self._keep_apart(self.operations[before], self.operations[after], flag)
        shop.model.add_circuit(arcs)

    def add_changeovers(self, transitions):
        """Gives the terms of the transition cost."""
        costs = []
        for key, found in self._families_found().items():
            operation = self.operations[key]
            if operation.family is None:
                continue
            for family, flag in found.items():
                entry = changeover(transitions, family, operation.family)
                if entry is None:
                    self.shop.model.add(flag == 0)
                    continue
                costs.append(entry["cost"] * flag)
                if entry["work"]:
                    mode = {
                        "resource": self.name,
                        "work": entry["work"],
                        "needs": transitions.get("needs", []),
                    }
                    self._change_over(key, mode, flag)
        return costs

    def _keep_apart(self, before, after, follows):
        self._wait_until_free(after.main, before, follows)
        for task in after.tasks("preparation"):
            for chosen in task.on(self.name):
                self._wait_until_free(task, before, follows, chosen)

    def _wait_until_free(self, task, before, *conditions):
        """The machine is free once the main work and the follow-ups on it are over."""
        self.shop.require(task.start >= before.main.end, *conditions)
        for follow_up in before.tasks("follow_up"):
            for chosen in follow_up.on(self.name):
                self.shop.require(task.start >= follow_up.end, chosen, *conditions)

    def _families_found(self):
        """For each operation, a flag for each family that the machine may have run last before it."""
        shop = self.shop
        initial = shop.resources[self.name].get("initial_family")
        families = dict.fromkeys([initial, *(it.family for it in self.operations.values() if it.family)])
        found = {key: {family: shop.flag() for family in families} for key in self.operations}
        for key, flags in found.items():
            shop.model.add(sum(flags.values()) == self.here[key])
            shop.model.add_implication(self.first[key], flags[initial])
        for (before, after), follows in self.next.items():
            if left := self.operations[before].family:
                shop.model.add_implication(follows, found[after][left])
            else:
                for family in families:
                    shop.require(found[after][family] == found[before][family], follows)
        return found

    def _change_over(self, key, mode, needed):
        shop, operation = self.shop, self.operations[key]
        task = shop.task([mode])
        shop.model.add(task.options[0].chosen == needed)
        shop.require(task.start >= operation.release, needed)
        shop.require(task.end <= operation.main.start, needed)
        for name, before in self.operations.items():
            if name != key:
                self._wait_until_free(task, before, needed, self.next[name, key])
        operation.activities.append(Activity("changeover", "changeover", task, [0]))


def add_machines(shop, operations):
    used = sorted({name for it in operations.values() for name in it.machines})
    return {name: Machine(shop, name, operations) for name in used if shop.capacity(name) == 1}


def add_commitments(shop, plant, operations, machines):
    for pin in plant.get("commitments", []):
        for key in pin.get("sequence") or [pin["operation"]]:
            operation = operations[key]
            shop.require(operation.present == 1)
            if "start" in pin:
                shop.require(operation.main.start == pin["start"])
            if "resource" in pin:
                shop.require(sum(operation.main.on(pin["resource"])) == 1)
            if "mode" in pin:
                shop.require(operation.main.options[pin["mode"]].chosen == 1)
        for before, after in pairwise(pin.get("sequence", [])):
            shop.require(operations[after].main.start >= operations[before].main.end)
            if pin.get("consecutive"):
                shop.require(machines[pin["resource"]].next[before, after] == 1)
