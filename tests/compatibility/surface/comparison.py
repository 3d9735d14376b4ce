"""Finds the ways in which a surface would break a user of an earlier one."""


def broken_promises(released, current, path=()):
    """Returns a sentence for each. An addition is none, unless it is required."""
    place = " > ".join(path)
    problems = [f"{place}: {problem}" for problem in _problems_of_feature(released, current)]

    released_parts = released.get("parts", {})
    current_parts = current.get("parts", {})
    for name, released_part in released_parts.items():
        if name in current_parts:
            problems += broken_promises(released_part, current_parts[name], (*path, name))
        else:
            problems.append(f"{' > '.join((*path, name))}: is gone")
    for name, current_part in current_parts.items():
        if name not in released_parts and current_part.get("required"):
            problems.append(f"{' > '.join((*path, name))}: is new and required")
    return problems


def _problems_of_feature(released, current):
    if current.get("required") and not released.get("required"):
        yield "is now required"
    yield from _changed_facts(released.get("fixed", {}), current.get("fixed", {}))
    yield from _narrowed_choices(released.get("accepts", {}), current.get("accepts", {}))
    for name, limit in current.get("least", {}).items():
        if limit > released.get("least", {}).get(name, float("-inf")):
            yield f"its least {name} has risen to {limit}"
    for name, limit in current.get("most", {}).items():
        if limit < released.get("most", {}).get(name, float("inf")):
            yield f"its greatest {name} has fallen to {limit}"


def _changed_facts(released_facts, current_facts):
    for name, released_value in released_facts.items():
        if name not in current_facts:
            yield f"its {name} was {released_value!r} and is gone"
        elif not _is_kept(released_value, current_facts[name]):
            yield f"its {name} was {released_value!r} and is now {current_facts[name]!r}"


def _is_kept(released_value, current_value):
    """An object, such as the default of a group of settings, may gain keys."""
    if isinstance(released_value, dict) and released_value and isinstance(current_value, dict):
        return released_value == {key: current_value[key] for key in released_value if key in current_value}
    return released_value == current_value


def _narrowed_choices(released_choices, current_choices):
    for name, accepted_now in current_choices.items():
        if name not in released_choices:
            yield f"its {name} are now limited to {accepted_now}"
        elif lost := [choice for choice in released_choices[name] if choice not in accepted_now]:
            yield f"its {name} no longer include {lost}"
