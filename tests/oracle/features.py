"""Finds the features that a plant has. It reads the document, so it does not trust the generator."""

from tests.oracle.document import activities_of, all_lags, modes_of, needs_of, operations_of, phases_of


def features_of(plant):
    """Maps the name of every feature to whether the plant has it."""
    return _work(plant) | _times(plant) | _changeovers(plant) | _supply(plant) | _commitments(plant)


def _any_has(owners, key):
    return any(owner.get(key) for owner in owners)


def _work(plant):
    operations = operations_of(plant)
    activities = [activity for operation in operations for activity in activities_of(operation)]
    modes = [mode for task in operations + activities for mode in modes_of(task, None)]
    phases = [phase for mode in modes for phase in phases_of(mode)]
    needs = [need for owner in modes + phases for need in needs_of(owner)]
    with_breaks = {resource["id"] for resource in plant["resources"] if resource.get("unavailable")}
    may_meet_break = [
        operation
        for operation in operations
        if any(mode["resource"] in with_breaks for mode in operation["modes"])
    ]
    may_pause = [operation.get("interruptible", True) for operation in may_meet_break]
    return {
        "several modes": any(len(operation["modes"]) > 1 for operation in operations),
        "modes of an activity": _any_has(activities, "modes"),
        "released need": any(not need.get("retained") for need in needs),
        "retained need": _any_has(needs, "retained"),
        "need of a phase": _any_has(phases, "needs"),
        "pool as primary resource": any(mode.get("units", 1) > 1 for mode in modes),
        "pool as need": any(need.get("units", 1) > 1 for need in needs),
        "phases": _any_has(modes, "phases"),
        "continuous phase": _any_has(phases, "continuous"),
        "resumable work at a break": any(may_pause),
        "uninterruptible work at a break": not all(may_pause),
        "break of a need": any(need["resource"] in with_breaks for need in needs),
        "preparation": _any_has(operations, "preparation"),
        "follow-up": _any_has(operations, "follow_up"),
        "follow-up that holds the product": _any_has(activities, "holds_product"),
        "routes": _any_has(plant["jobs"], "routes"),
    }


def _times(plant):
    operations = operations_of(plant)
    links = all_lags(plant)
    return {
        "minimum lag": _any_has(links, "min_lag"),
        "maximum lag": any("max_lag" in link for link in links),
        "predecessor in another job": _any_has(operations, "predecessors"),
        **{f"{key} of a job": _any_has(plant["jobs"], key) for key in ("release", "due", "deadline")},
        **{f"{key} of an operation": _any_has(operations, key) for key in ("release", "due", "deadline")},
    }


def _changeovers(plant):
    entries = plant.get("transitions", [])
    matrices = [entry["matrix"] for entry in entries]
    cells = [cell for matrix in matrices for row in matrix.values() for cell in row.values()]
    return {
        "changeover": any(cells),
        "changeover with a cost": any(isinstance(cell, dict) for cell in cells),
        "changeover with a need": _any_has(entries, "needs"),
        "forbidden pair": any(map(_forbids_a_pair, matrices)),
        "initial family": _any_has(plant["resources"], "initial_family"),
    }


def _forbids_a_pair(matrix):
    """A pair of different families is forbidden if the matrix has no entry for it."""
    return any(set(matrix) - {*row, before} for before, row in matrix.items())


def _supply(plant):
    materials = plant.get("materials", [])
    return {
        "stock": _any_has(materials, "stock"),
        "receipt": _any_has(materials, "receipts"),
        "produced material": _any_has(operations_of(plant), "produces"),
    }


def _commitments(plant):
    commitments = plant.get("commitments", [])
    pins = [commitment for commitment in commitments if "operation" in commitment]
    sequences = [commitment for commitment in commitments if "sequence" in commitment]
    return {
        **{f"committed {key}": any(key in pin for pin in pins) for key in ("start", "resource", "mode")},
        "committed sequence": any("consecutive" not in sequence for sequence in sequences),
        "consecutive sequence": _any_has(sequences, "consecutive"),
    }
