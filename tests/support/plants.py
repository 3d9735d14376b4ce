"""Short ways to write the plants of hand-worked tests."""


def op(name, *modes, **fields):
    """`op("A", "M1", 600, "M2", 900)` can run for 600 s on M1 or 900 s on M2."""
    pairs = zip(modes[::2], modes[1::2], strict=True)
    return {"id": name, "modes": [{"resource": resource, "work": work} for resource, work in pairs], **fields}


def job(*operations, **fields):
    """Named for its first operation, unless it is given an id."""
    return {"id": f"job-{operations[0]['id']}", "operations": list(operations), **fields}


def plant(*jobs, **fields):
    """With one plain resource for each that the jobs name, unless `resources` is given."""
    names = sorted({mode["resource"] for job in jobs for it in job["operations"] for mode in it["modes"]})
    return {"resources": [{"id": name} for name in names or ["M1"]], "jobs": list(jobs), **fields}


def places(plan):
    return {it["id"]: (it["resource"], it["start"], it["end"]) for it in plan["operations"]}


def reasons(entries):
    return {entry["operation"]: entry["reason"] for entry in entries}
