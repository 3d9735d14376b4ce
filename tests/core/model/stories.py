"""Helpers for the tests of docs/model.md, which are small stories whose answers are worked out by hand.

In the tests' comments, a number in square brackets is an equation that docs/model.md cites.
"""

import plantwin

# Writing a plant.


def op_with_mode(name, resource, mode, **fields):
    """Returns an operation with one mode, which has the keys of `mode` beside its resource."""
    return {"id": name, "modes": [{"resource": resource, **mode}], **fields}


def resources(*plain, **detailed):
    """`resources("M1", Pool={"capacity": 2})` gives a plain machine and a resource with further keys."""
    return [{"id": name} for name in plain] + [{"id": name, **keys} for name, keys in detailed.items()]


def interval(start, end, **fields):
    return {"from": start, "to": end, **fields}


def down(start, end, **fields):
    """Returns the keys of a resource with one outage."""
    return {"unavailable": [interval(start, end, **fields)]}


# Solving it, and reading the plan.


def solved(document, **options):
    """Returns the plan, once the checker has accepted it in the form that a user gets."""
    plan = plantwin.solve(document, evaluations=2000, **options)
    assert plantwin.check(document, plan, format=options.get("format"))["violations"] == []
    return plan


def times(plan):
    return {placed["id"]: (placed["start"], placed["end"]) for placed in plan["operations"]}


def placement(plan, name):
    return next(placed for placed in plan["operations"] if placed["id"] == name)


def phases(plan, name):
    return [(phase["start"], phase["end"]) for phase in placement(plan, name)["phases"]]


def activities(plan, name):
    """Returns an operation's activities by id, each as (resource, start, end)."""
    return {
        activity["id"]: (activity["resource"], activity["start"], activity["end"])
        for activity in placement(plan, name)["activities"]
    }


def activity_timeline(plan):
    """Returns all activities in order of start, each as (operation, kind, start, end).

    This suits activities whose ids the plant does not give.
    """
    rows = [
        (placed["id"], activity["kind"], activity["start"], activity["end"])
        for placed in plan["operations"]
        for activity in placed.get("activities", ())
    ]
    return sorted(rows, key=lambda row: row[2])


# Writing a plan by hand, and checking it.


def at(name, resource, start, end, *planned_activities, phase_times=(), **fields):
    """Returns a plan's entry for an operation."""
    placed = {"id": name, "resource": resource, "start": start, "end": end}
    if planned_activities:
        placed["activities"] = list(planned_activities)
    if phase_times:
        placed["phases"] = [{"start": since, "end": until} for since, until in phase_times]
    return placed | fields


def activity_at(kind, name, resource, start, end, **fields):
    """Returns a plan's entry for an activity."""
    return at(name, resource, start, end, kind=kind, **fields)


def violations(document, plan):
    """Returns what the checker finds in a plan, each as (rule, subject)."""
    verdict = plantwin.check(document, plan)
    return [(violation["rule"], violation["subject"]) for violation in verdict["violations"]]


def violations_in(document, *operations, **other_keys):
    """Returns the violations in a plan that consists of these entries."""
    return violations(document, {"operations": list(operations), **other_keys})
