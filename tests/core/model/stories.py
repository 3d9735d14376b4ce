"""What the hand-worked tests of docs/model.md share. A number in brackets is an equation of that page."""

import plantwin


def way(name, resource, mode, **fields):
    """An operation with one mode, which has these keys beside its resource."""
    return {"id": name, "modes": [{"resource": resource, **mode}], **fields}


def resources(*plain, **detailed):
    return [{"id": name} for name in plain] + [{"id": name, **keys} for name, keys in detailed.items()]


def span(start, end, **fields):
    return {"from": start, "to": end, **fields}


def down(start, end, **fields):
    return {"unavailable": [span(start, end, **fields)]}


def solved(document, **options):
    """The plan, once the checker has accepted it in the form that a user gets."""
    plan = plantwin.solve(document, evaluations=2000, **options)
    assert plantwin.check(document, plan, format=options.get("format"))["violations"] == []
    return plan


def times(plan):
    return {it["id"]: (it["start"], it["end"]) for it in plan["operations"]}


def entry(plan, name):
    return next(it for it in plan["operations"] if it["id"] == name)


def phases(plan, name):
    return [(it["start"], it["end"]) for it in entry(plan, name)["phases"]]


def activities(plan, name):
    return {it["id"]: (it["resource"], it["start"], it["end"]) for it in entry(plan, name)["activities"]}


def machine_work(plan):
    """Each activity as (operation, kind, start, end), for those whose ids the plant does not give."""
    tasks = ((placed["id"], it) for placed in plan["operations"] for it in placed.get("activities", ()))
    return sorted(((name, it["kind"], it["start"], it["end"]) for name, it in tasks), key=lambda it: it[2])


def at(name, resource, start, end, *tasks, steps=(), **fields):
    """An operation of a plan that is written by hand. `steps` are its phases."""
    detail = {"activities": list(tasks), "phases": [{"start": a, "end": b} for a, b in steps]}
    place = {"id": name, "resource": resource, "start": start, "end": end}
    return place | {key: value for key, value in detail.items() if value} | fields


def task(kind, name, resource, start, end, **fields):
    return at(name, resource, start, end, kind=kind, **fields)


def violations(document, plan):
    return [(it["rule"], it["subject"]) for it in plantwin.check(document, plan)["violations"]]


def faults(document, *operations, **lists):
    return violations(document, {"operations": list(operations), **lists})
