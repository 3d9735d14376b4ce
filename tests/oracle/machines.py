"""Models the order of work on resources of capacity one, with changeovers and commitments (equation 13)."""

from itertools import pairwise, permutations

from tests.oracle.document import changeover_between
from tests.oracle.jobs import Activity

#: The node at which a machine's circuit begins and ends.
_DEPOT = 0


class Machine:
    """The order on one resource, as a circuit through the operations that run on it."""

    def __init__(self, shop, name, operations):
        self.shop = shop
        self.name = name
        #: The operations that have a mode on this machine, by id.
        self.operations = {
            key: operation for key, operation in operations.items() if name in operation.machines
        }
        self.runs_here = {
            key: shop.any_of(operation.main.flags_on(name)) for key, operation in self.operations.items()
        }
        self.is_first = {key: shop.new_flag() for key in self.operations}
        #: For each pair of ids, whether the second comes directly after the first.
        self.is_next = {pair: shop.new_flag() for pair in permutations(self.operations, 2)}
        self._add_circuit()

    def add_changeovers(self, transitions):
        """Adds the changeovers that the order needs. Returns the terms of their cost."""
        costs = []
        for key, flags in self._add_previous_families().items():
            operation = self.operations[key]
            if operation.family is None:
                continue
            for family, flag in flags.items():
                changeover = changeover_between(transitions, family, operation.family)
                if changeover is None:
                    self.shop.model.add(flag == 0)
                    continue
                costs.append(changeover["cost"] * flag)
                if changeover["work"]:
                    needs = transitions.get("needs", [])
                    mode = {"resource": self.name, "work": changeover["work"], "needs": needs}
                    self._add_changeover(key, mode, flag)
        return costs

    def _add_circuit(self):
        """Adds the circuit. A node that it leaves out has an arc to itself."""
        shop = self.shop
        nodes = {key: node for node, key in enumerate(self.operations, start=1)}
        arcs = [(_DEPOT, _DEPOT, shop.new_flag())]
        for key, node in nodes.items():
            arcs.append((_DEPOT, node, self.is_first[key]))
            arcs.append((node, _DEPOT, shop.new_flag()))
            arcs.append((node, node, ~self.runs_here[key]))
        for (before, after), follows in self.is_next.items():
            arcs.append((nodes[before], nodes[after], follows))
            self._keep_apart(self.operations[before], self.operations[after], follows)
        shop.model.add_circuit(arcs)

    def _keep_apart(self, before, after, follows):
        self._wait_until_free(after.main, before, follows)
        for task in after.tasks("preparation"):
            for chosen in task.flags_on(self.name):
                self._wait_until_free(task, before, follows, chosen)

    def _wait_until_free(self, task, before, *conditions):
        """Makes a task wait for an operation's main work, and for its follow-ups on this machine."""
        self.shop.require(task.start >= before.main.end, *conditions)
        for follow_up in before.tasks("follow_up"):
            for chosen in follow_up.flags_on(self.name):
                self.shop.require(task.start >= follow_up.end, chosen, *conditions)

    def _add_previous_families(self):
        """Returns, for each operation, a flag for each family that the machine may be set up for by then."""
        shop = self.shop
        initial = shop.resources[self.name].get("initial_family")
        produced = [operation.family for operation in self.operations.values() if operation.family]
        families = dict.fromkeys([initial, *produced])
        previous = {key: {family: shop.new_flag() for family in families} for key in self.operations}
        for key, flags in previous.items():
            shop.model.add(sum(flags.values()) == self.runs_here[key])
            shop.model.add_implication(self.is_first[key], flags[initial])
        for (before, after), follows in self.is_next.items():
            if family_before := self.operations[before].family:
                shop.model.add_implication(follows, previous[after][family_before])
            else:
                # An operation without a family leaves the machine set up as it was.
                for family in families:
                    shop.require(previous[after][family] == previous[before][family], follows)
        return previous

    def _add_changeover(self, key, mode, is_needed):
        shop = self.shop
        operation = self.operations[key]
        task = shop.add_task([mode])
        shop.model.add(task.options[0].chosen == is_needed)
        shop.require(task.start >= operation.release, is_needed)
        shop.require(task.end <= operation.main.start, is_needed)
        for other_key, before in self.operations.items():
            if other_key != key:
                self._wait_until_free(task, before, is_needed, self.is_next[other_key, key])
        operation.activities.append(Activity("changeover", "changeover", task, [0]))


def add_machines(shop, operations):
    """Adds a circuit for each resource of capacity one that an operation may run on. Returns them by name."""
    names = sorted({name for operation in operations.values() for name in operation.machines})
    return {name: Machine(shop, name, operations) for name in names if shop.capacity(name) == 1}


def add_commitments(shop, plant, operations, machines):
    for commitment in plant.get("commitments", []):
        for key in commitment.get("sequence") or [commitment["operation"]]:
            operation = operations[key]
            shop.require(operation.present == 1)
            if "start" in commitment:
                shop.require(operation.main.start == commitment["start"])
            if "resource" in commitment:
                shop.require(sum(operation.main.flags_on(commitment["resource"])) == 1)
            if "mode" in commitment:
                shop.require(operation.main.options[commitment["mode"]].chosen == 1)
        for before, after in pairwise(commitment.get("sequence", [])):
            shop.require(operations[after].main.start >= operations[before].main.end)
            if commitment.get("consecutive"):
                shop.require(machines[commitment["resource"]].is_next[before, after] == 1)
