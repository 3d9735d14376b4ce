"""Reads a plant document whose times are plain seconds, and fills in what its short forms leave out."""


def modes_of(activity, machine):
    """Lists an activity's modes. A mode that names no resource is done on `machine`."""
    return [{"resource": machine, **mode} for mode in activity.get("modes", [activity])]


def phases_of(mode):
    return mode.get("phases") or [{"work": mode["work"]}]


def work_of(mode):
    return sum(phase["work"] for phase in phases_of(mode))


def needs_of(owner):
    """Lists the needs of a mode or a phase."""
    return [{"resource": need} if isinstance(need, str) else need for need in owner.get("needs", [])]


def activities_of(operation):
    return operation.get("preparation", []) + operation.get("follow_up", [])


def operations_of(plant):
    return [operation for job in plant["jobs"] for operation in job["operations"]]


def links_of(operation):
    """Lists the predecessors that an operation names, each with the lags that hold for it."""
    predecessors = operation.get("predecessors", [])
    links = [{"id": entry} if isinstance(entry, str) else entry for entry in predecessors]
    return [lags_of(operation) | link for link in links]


def lags_of(operation):
    return {key: operation[key] for key in ("min_lag", "max_lag") if key in operation}


def all_lags(plant):
    """Lists the lags of every named link, and those of every operation that names no predecessor."""
    lags = []
    for operation in operations_of(plant):
        lags += links_of(operation) or [lags_of(operation)]
    return lags


def changeover_between(transitions, before, after):
    """Returns the `work` and the `cost` between two families, or None if the pair is forbidden."""
    free = {"work": 0, "cost": 0}
    entry = transitions["matrix"].get(before, {}).get(after)
    if entry is None:
        return free if before in (None, after) else None
    return free | (entry if isinstance(entry, dict) else {"work": entry})


def horizon_of(plant):
    """Returns a time by which some best plan has ended, if there is a plan.

    After the last instant that the plant names, a second without work can be cut out of a plan at no loss,
    unless a minimum lag spans it. So that instant, plus all work, lags and changeovers, is late enough.
    """
    operations = operations_of(plant)
    tasks = operations + [activity for operation in operations for activity in activities_of(operation)]
    work = sum(max(map(work_of, modes_of(task, None))) for task in tasks)
    min_lags = sum(lags.get("min_lag", 0) for lags in all_lags(plant))
    return _last_named_instant(plant) + work + min_lags + len(operations) * _longest_changeover(plant)


def _last_named_instant(plant):
    instants = [owner.get("release", 0) for owner in plant["jobs"] + operations_of(plant)]
    instants += [commitment.get("start", 0) for commitment in plant.get("commitments", [])]
    for resource in plant["resources"]:
        instants += [outage["to"] for outage in resource.get("unavailable", [])]
    for material in plant.get("materials", []):
        instants += [receipt["at"] for receipt in material.get("receipts", [])]
    return max(instants)


def _longest_changeover(plant):
    durations = [
        changeover_between(transitions, before, after)["work"]
        for transitions in plant.get("transitions", [])
        for before, row in transitions["matrix"].items()
        for after in row
    ]
    return max(durations, default=0)
