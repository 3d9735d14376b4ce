"""`python -m tests.oracle 0 300` compares over the seeds from 0 to 299, and prints each disagreement."""

import argparse
from collections import Counter

from tests.oracle.comparison import EVALUATIONS, compare
from tests.oracle.generator import small_plant


def outcome_of(case):
    """Says in a word or two how the scheduler's plan stands to the optimum."""
    if case.optimum is None:
        return "shortfall hidden" if case.hides_shortfall else "infeasible"
    if not case.is_complete:
        return "needless shortfall"
    if case.reaches_optimum:
        return "reached"
    return "beaten" if case.beats_optimum else "missed"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("stop", type=int)
    parser.add_argument("--evaluations", type=int, default=EVALUATIONS)
    arguments = parser.parse_args()
    tally = Counter()
    for seed in range(arguments.first, arguments.stop):
        case = compare(small_plant(seed), seed, arguments.evaluations)
        outcome = outcome_of(case)
        tally[outcome] += 1
        if outcome not in ("reached", "infeasible"):
            print(f"{seed}: {outcome}, {case.value} against {case.optimum and case.optimum.value}")
        for author, faults in (("scheduler", case.faults_of_plan()), ("oracle", case.faults_of_optimum())):
            if faults:
                tally[f"{author}'s plan rejected"] += 1
                print(f"{seed}: the checker rejects the {author}'s plan: {faults}")
    print(dict(tally))


if __name__ == "__main__":
    main()
