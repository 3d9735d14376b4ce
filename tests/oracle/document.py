"""Reads a plant document whose times are plain seconds."""


def modes_of(activity, machine):
    """An activity's modes. One that names no resource is done on `machine`."""
    return [{"resource": machine, **mode} for mode in activity.get("modes", [activity])]


def phases_of(mode):
    return mode.get("phases") or [{"work": mode["work"]}]


def needs_of(owner):
    return [{"resource": need} if isinstance(need, str) else need for need in owner.get("needs", [])]


def activities_of(operation):
    return operation.get("preparation", []) + operation.get("follow_up", [])


def operations_of(plant):
    return [operation for job in plant["jobs"] for operation in job["operations"]]


def links_of(operation):
    """The predecessors that it names, each with the lags that hold for it."""
    named = [{"id": it} if isinstance(it, str) else it for it in operation.get("predecessors", [])]
    return [lags_of(operation) | link for link in named]


def lags_of(operation):
    return {key: operation[key] for key in ("min_lag", "max_lag") if key in operation}


def changeover(transitions, before, after):
    """The `work` and `cost` between two families, or None if the pair is forbidden."""
    entry = transitions["matrix"].get(before, {}).get(after)
    if entry is None:
        return {"work": 0, "cost": 0} if before in (None, after) else None
    return {"work": 0, "cost": 0} | (entry if isinstance(entry, dict) else {"work": entry})


def horizon_of(plant):
    """A time by which some best plan has ended, if there is a plan.

    After the last instant that the plant names, a second without work can be cut out of a plan at no loss,
    unless a minimum lag spans it.
    """
    operations = operations_of(plant)
    instants = [outage["to"] for it in plant["resources"] for outage in it.get("unavailable", [])]
    instants += [it.get("release", 0) for it in plant["jobs"] + operations]
    instants += [receipt["at"] for it in plant.get("materials", []) for receipt in it.get("receipts", [])]
    instants += [it.get("start", 0) for it in plant.get("commitments", [])]
    tasks = operations + [activity for it in operations for activity in activities_of(it)]
    work = sum(max(_work(mode) for mode in modes_of(task, None)) for task in tasks)
    lags = sum(link.get("min_lag", 0) for it in operations for link in links_of(it) or [it])
    setups = [
        changeover(entry, before, after)["work"]
        for entry in plant.get("transitions", [])
        for before, row in entry["matrix"].items()
        for after in row
    ]
    return max(instants) + work + lags + len(operations) * max(setups, default=0)


def _work(mode):
    return sum(phase["work"] for phase in phases_of(mode))
