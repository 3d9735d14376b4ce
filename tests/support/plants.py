"""Offers short ways to write the plants of hand-worked tests, and to read their plans."""


def op(name, *modes, **fields):
    """Returns an operation. `op("A", "M1", 600, "M2", 900)` can run for 600 s on M1 or 900 s on M2."""
    pairs = zip(modes[::2], modes[1::2], strict=True)
    return {"id": name, "modes": [{"resource": resource, "work": work} for resource, work in pairs], **fields}


def job(*operations, **fields):
    """Returns a job, which is named for its first operation unless it is given an id."""
    return {"id": f"job-{operations[0]['id']}", "operations": list(operations), **fields}


def plant(*jobs, **fields):
    """Returns a plant with one plain resource for each that the jobs name, unless `resources` is given."""
    operations = [operation for job in jobs for operation in job["operations"]]
    names = sorted({mode["resource"] for operation in operations for mode in operation["modes"]})
    return {"resources": [{"id": name} for name in names or ["M1"]], "jobs": list(jobs), **fields}


def places(plan):
    """Returns the resource, start and end of each operation of a plan."""
    return {row["id"]: (row["resource"], row["start"], row["end"]) for row in plan["operations"]}


def reasons(entries):
    """Returns the reason for each operation in a list such as a plan's `blocked`."""
    return {entry["operation"]: entry["reason"] for entry in entries}
