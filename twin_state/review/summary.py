"""Sums a proposal up for the planner: what happened, what doing nothing costs, and what the plan decides."""

from collections.abc import Sequence

from core.times import say_duration
from twin_state.messages.documents import ComparedPlan, ComparisonDocument, DecisionCounts
from twin_state.problem.causes import Cause

#: A cause that begins with one of these does not begin with a name, whose case must be kept.
_PLAIN_WORDS = ("the", "a", "no", "order", "delivery", "event")


def summary(causes: Sequence[Cause], compared: ComparisonDocument, decisions: DecisionCounts) -> str:
    """Returns the two sentences with which a proposal begins."""
    headline = _headline(causes)
    outcome = _say_outcome(compared, "proposal")
    if "released" not in compared["comparison"]:
        placed = _say_count(decisions["added"], "operation")
        return f"{headline}. This first plan places {placed} and leaves {outcome}."
    otherwise = _say_outcome(compared, "projection")
    changes = _say_decisions(decisions)
    return f"{headline}. Doing nothing leaves {otherwise}; this plan {changes}, and leaves {outcome}."


def _headline(causes: Sequence[Cause]) -> str:
    """Tells the first cause. After a request it also tells the second, if that is an event."""
    text = causes[0].message
    if causes[0].kind == "request" and len(causes) > 1 and "." in causes[1].kind:
        text += f", and {causes[1].message}"
    if text.split(" ")[0] in _PLAIN_WORDS:
        return text[0].upper() + text[1:]
    return text


def _say_decisions(decisions: DecisionCounts) -> str:
    """Words the changed decisions, and then the times that merely shift."""
    counts = {
        "adds": decisions["added"],
        "drops": decisions["dropped"] + decisions["cancelled"],
        "reassigns": decisions["reassigned"],
        "reorders": decisions["reordered"],
    }
    clauses: list[str] = []
    for verb, count in counts.items():
        if count:
            clauses.append(f"{verb} {count:,}" if clauses else f"{verb} {_say_count(count, 'operation')}")
    shifted = decisions["shifted"]
    if not clauses:
        clauses.append("keeps all resources and their order")
        if shifted:
            clauses.append(f"shifts the times of {_say_count(shifted, 'operation')}")
    elif shifted:
        clauses.append(f"shifts the times of {shifted:,} more")
    return ", ".join(clauses)


def _say_outcome(compared: ComparisonDocument, plan: ComparedPlan) -> str:
    """Words how many orders a plan blocks, and how many others it finishes late."""
    ends = [end for row in compared["late_orders"] if (end := row.get(plan))]
    blocked = sum(end["end"] is None for end in ends)
    delays = [end["late_by"] for end in ends if end["late_by"]]
    clauses = [f"{_say_count(blocked, 'order')} blocked"] if blocked else []
    if delays:
        in_all = " in all" if len(delays) > 1 else ""
        clauses.append(f"{_say_count(len(delays), 'order')} late by {say_duration(sum(delays))}{in_all}")
    return " and ".join(clauses) or "no order late"


def _say_count(number: int, noun: str) -> str:
    if not number:
        return f"no {noun}"
    plural = "" if number == 1 else "s"
    return f"{number:,} {noun}{plural}"
