"""Which features a plant has, read from the document and not from the generator's intentions."""

from tests.oracle.document import activities_of, links_of, modes_of, needs_of, operations_of, phases_of


def features_of(plant):
    """Every feature's name, and whether the plant has it."""
    return _work(plant) | _times(plant) | _transitions(plant) | _supply(plant) | _commitments(plant)


def _has(owners, key):
    return any(owner.get(key) for owner in owners)


def _work(plant):
    operations = operations_of(plant)
    activities = [activity for it in operations for activity in activities_of(it)]
    modes = [mode for task in operations + activities for mode in modes_of(task, None)]
    phases = [phase for mode in modes for phase in phases_of(mode)]
    needs = [need for owner in modes + phases for need in needs_of(owner)]
    broken = {it["id"] for it in plant["resources"] if it.get("unavailable")}
    exposed = [it for it in operations if any(mode["resource"] in broken for mode in it["modes"])]
    return {
        "several modes": any(len(it["modes"]) > 1 for it in operations),
        "modes of an activity": _has(activities, "modes"),
        "released need": any(not need.get("retained") for need in needs),
        "retained need": _has(needs, "retained"),
        "need of a phase": _has(phases, "needs"),
        "pool as primary resource": any(mode.get("units", 1) > 1 for mode in modes),
        "pool as need": any(need.get("units", 1) > 1 for need in needs),
        "phases": _has(modes, "phases"),
        "continuous phase": _has(phases, "continuous"),
        "resumable work at a break": any(it.get("interruptible", True) for it in exposed),
        "uninterruptible work at a break": any(it.get("interruptible") is False for it in exposed),
        "break of a need": any(need["resource"] in broken for need in needs),
        "preparation": _has(operations, "preparation"),
        "follow-up": _has(operations, "follow_up"),
        "follow-up that holds the product": _has(activities, "holds_product"),
        "routes": _has(plant["jobs"], "routes"),
    }


def _times(plant):
    operations = operations_of(plant)
    links = [link for it in operations for link in links_of(it) or [it]]
    return {
        "minimum lag": _has(links, "min_lag"),
        "maximum lag": any("max_lag" in link for link in links),
        "predecessor in another job": _has(operations, "predecessors"),
        **{f"{key} of a job": _has(plant["jobs"], key) for key in ("release", "due", "deadline")},
        **{f"{key} of an operation": _has(operations, key) for key in ("release", "due", "deadline")},
    }


def _transitions(plant):
    entries = plant.get("transitions", [])
    matrices = [entry["matrix"] for entry in entries]
    cells = [cell for matrix in matrices for row in matrix.values() for cell in row.values()]
    return {
        "changeover": any(cells),
        "changeover with a cost": any(isinstance(cell, dict) for cell in cells),
        "changeover with a need": _has(entries, "needs"),
        "forbidden pair": any(
            set(matrix) - {*row, key} for matrix in matrices for key, row in matrix.items()
        ),
        "initial family": _has(plant["resources"], "initial_family"),
    }


def _supply(plant):
    materials = plant.get("materials", [])
    return {
        "stock": _has(materials, "stock"),
        "receipt": _has(materials, "receipts"),
        "produced material": _has(operations_of(plant), "produces"),
    }


def _commitments(plant):
    pins = plant.get("commitments", [])
    single = [pin for pin in pins if "operation" in pin]
    return {
        **{f"committed {key}": any(key in pin for pin in single) for key in ("start", "resource", "mode")},
        "committed sequence": any("sequence" in pin and "consecutive" not in pin for pin in pins),
        "consecutive sequence": _has(pins, "consecutive"),
    }
