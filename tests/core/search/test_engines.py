"""Each engine is tested on the kind of shop that it is for, against an optimum that is known otherwise."""

from itertools import pairwise, permutations
from random import Random
from typing import NamedTuple

import pytest
from numba.core.dispatcher import Dispatcher

import plantwin
from benchmarks.search.cp_sat import least_makespan
from core.kernels import entry_points
from core.kernels.graph import entry_points as graph_entry_points
from core.search.budget import SearchBudget
from core.search.warm_up import warm_up
from core.solve import Scheduler, solve, solve_front
from tests.core.search.shops import flexible_shop, job_shop, problem_from, varied_shop
from tests.support.plants import job, op, places, plant
from tests.support.story import Story, event, iso
from twin_state.review.context import ReviewContext


def optimal_makespan(problem):
    return least_makespan(problem, 60, 0).plan.measures["makespan"]


@pytest.mark.parametrize("seed", range(4))
def test_the_least_makespan_of_a_job_shop_is_that_which_cp_sat_proves(seed):
    problem = problem_from(job_shop(seed, 8, 8))
    plan = solve(problem, SearchBudget(evaluations=150_000)).plan
    assert plan.measures["makespan"] == optimal_makespan(problem)


@pytest.mark.parametrize("seed", range(4))
def test_the_least_makespan_of_a_flexible_shop_whose_jobs_branch_is_that_which_cp_sat_proves(seed):
    problem = problem_from(flexible_shop(seed))
    plan = solve(problem, SearchBudget(evaluations=400_000)).plan
    assert plan.measures["makespan"] == optimal_makespan(problem)


def test_the_makespan_is_shortened_below_due_dates_that_stay_kept():
    # The dates are those of one plan, so that none need be late. CP-SAT is given them as deadlines.
    document = job_shop(1, 8, 8)
    dated_jobs = document["jobs"][:4]
    placements = places(plantwin.solve(document, objectives=["flowtime"], evaluations=2_000))
    for dated_job in dated_jobs:
        _, _, end = placements[dated_job["operations"][-1]["id"]]
        dated_job["due"] = end

    plan = plantwin.solve(document, objectives=["weighted_tardiness", "makespan"], evaluations=400_000)

    for dated_job in dated_jobs:
        dated_job["deadline"] = dated_job["due"]
    assert plan["measures"]["weighted_tardiness"] == 0
    assert plan["measures"]["makespan"] == optimal_makespan(problem_from(document))


def measures_of_all_sequences(document):
    """Yields the makespan and the flow time of each sequence of a flow line's jobs."""
    work_by_job = [
        [operation["modes"][0]["work"] for operation in line_job["operations"]]
        for line_job in document["jobs"]
    ]
    for sequence in permutations(work_by_job):
        free = [0] * len(work_by_job[0])
        flowtime = 0
        for job_work in sequence:
            end = 0
            for machine, work in enumerate(job_work):
                end = max(end, free[machine]) + work
                free[machine] = end
            flowtime += end
        yield free[-1], flowtime


@pytest.mark.parametrize("seed", range(3))
def test_a_flow_line_gets_the_best_of_all_sequences_and_a_front_with_both_ends(seed):
    document = job_shop(seed, 7, 6, common_job_order=True)
    makespans, flowtimes = zip(*measures_of_all_sequences(document), strict=True)
    assert plantwin.solve(document, evaluations=5_000)["measures"]["makespan"] == min(makespans)

    result = plantwin.solve(document, objectives=["makespan", "flowtime"], evaluations=20_000, pareto=True)

    front = [plan["measures"] for plan in result["front"]]
    assert result["measures"]["makespan"] == min(makespans)
    assert front[0]["makespan"] == min(makespans)
    assert front[-1]["flowtime"] == min(flowtimes)
    for shorter, longer in pairwise(front):
        assert shorter["makespan"] < longer["makespan"]
        assert shorter["flowtime"] > longer["flowtime"]
    assert all(plantwin.check(document, plan)["valid"] for plan in result["front"])


class Piece(NamedTuple):
    start: int
    end: int
    machine: str


def test_a_shop_cut_from_a_plan_without_idle_time_is_put_together_again():
    # Each of 30 machines is busy for exactly 100,000 s. A job goes on with the next piece to start elsewhere.
    random = Random(0)
    pieces = []
    for number in range(30):
        cuts = [0, *sorted(random.sample(range(1, 100_000), 39)), 100_000]
        pieces += [Piece(start, end, f"M{number}") for start, end in pairwise(cuts)]
    chains = []
    for piece in sorted(pieces):
        waiting = [
            chain for chain in chains if chain[-1].end <= piece.start and chain[-1].machine != piece.machine
        ]
        if waiting:
            min(waiting, key=lambda chain: chain[-1].end).append(piece)
        else:
            chains.append([piece])
    jobs = []
    for chain in chains:
        operations = [op(f"{machine}@{start}", machine, end - start) for start, end, machine in chain]
        jobs.append(job(*operations))

    plan = plantwin.solve(plant(*jobs, objectives=[{"makespan": 1}]), evaluations=6_000)

    assert plan["measures"]["makespan"] <= 101_000


def test_a_rush_order_goes_first_without_stirring_up_the_rest_of_a_long_plan():
    # Each machine has an hour free in every two, so the rush order's ten minutes delay one operation on each.
    jobs = [
        job(op(f"{machine}-{hour}", machine, 3_600), release=3_600 * hour, due=3_600 * (hour + 2))
        for machine in ("M1", "M2", "M3")
        for hour in range(0, 600, 2)
    ]
    story = Story(plant(*jobs, objectives=[{"weighted_tardiness": 1}]), freeze=0).approve()
    rush = job(op("r1", "M1", 600), op("r2", "M2", 600), op("r3", "M3", 600), due=1_800, priority=9)
    story.send_event(0, "order.created", **rush)
    measures = story.proposal["plan"]["measures"]
    assert measures["weighted_tardiness"] == 0
    assert measures["stability"] == pytest.approx(3_600 / 3_600)


def test_scarce_material_changes_hands_among_jobs_that_share_no_machine():
    # The ten in stock go to the ten jobs that cost most when late, which are not those due first.
    jobs = [
        job(
            op(f"a{number}", f"M{number}", 100, consumes={"steel": 1}),
            op(f"b{number}", f"N{number}", 100),
            due=200 + number,
            priority=1 + number,
        )
        for number in range(30)
    ]
    steel = {"id": "steel", "stock": 10, "receipts": [{"at": 10_000, "quantity": 20}]}
    placements = places(plantwin.solve(plant(*jobs, materials=[steel]), evaluations=50_000))
    started_at_once = [number for number in range(30) if placements[f"a{number}"][1] == 0]
    assert started_at_once == list(range(20, 30))


def problem_after_breakdown(seed):
    document = varied_shop(seed, job_count=80)
    del document["origin"]
    story = Story(document).approve()
    story.receive(event(0, "resource.down", resource="M1", until=iso(40_000)))
    return ReviewContext.of(story.twin).problem


PROBLEM_KINDS = {
    "job shop": lambda: problem_from(job_shop(0, 15, 15)),
    "flow line": lambda: problem_from(job_shop(0, 40, 10, common_job_order=True)),
    "replanning": lambda: problem_after_breakdown(0),
}


@pytest.mark.parametrize("kind", PROBLEM_KINDS)
@pytest.mark.parametrize("seconds", [0.003, 0.02, 0.15])
def test_whenever_the_clock_stops_an_engine_the_count_gives_its_plan_again(kind, seconds):
    problem = PROBLEM_KINDS[kind]()
    timed = solve(problem, SearchBudget(seed=3, time_limit=seconds))
    counted = solve(problem, timed.budget)
    assert counted.plan == timed.plan
    assert counted.budget == timed.budget


def test_the_count_of_a_timed_search_gives_its_front_again():
    problem = problem_from(job_shop(0, 12, 8, objectives=[{"makespan": 1}, {"flowtime": 1}]))
    timed_front, spent, _ = solve_front(problem, SearchBudget(time_limit=0.1))
    counted_front, _, _ = solve_front(problem, spent)
    assert counted_front == timed_front


def test_a_search_spends_nothing_when_all_is_frozen():
    story = Story(job_shop(0, 6, 4), freeze=10**6).approve()
    result = solve(ReviewContext.of(story.twin).problem, SearchBudget(time_limit=600))
    assert result.budget.evaluations == 0


def test_an_interrupted_search_gives_a_checked_plan_after_the_round_at_hand():
    answers = iter([False, False, False, True])
    scheduler = Scheduler(PROBLEM_KINDS["job shop"]())
    result = scheduler.search(SearchBudget(time_limit=600), interrupted=lambda: next(answers))
    assert result.budget.evaluations > 0
    assert len(result.plan.operations) == 15 * 15


def test_warming_up_runs_every_kernel_of_the_search(monkeypatch):
    all_kernels = set()
    called_kernels = set()

    def spy_on(kernel):
        def spy(*arguments):
            called_kernels.add(kernel)
            return kernel(*arguments)

        return spy

    for module in (entry_points, graph_entry_points):
        for name, kernel in vars(module).items():
            if isinstance(kernel, Dispatcher):
                all_kernels.add(kernel)
                monkeypatch.setattr(module, name, spy_on(kernel))
    warm_up.__wrapped__()
    assert called_kernels == all_kernels


def test_a_route_on_which_nothing_fits_leaves_the_engines_without_a_graph_model():
    routes = [{"id": "A", "operations": ["a1", "a2"]}, {"id": "B", "operations": ["b1"]}]
    routed_job = job(op("a1", "M1", 100), op("a2", "M1", 2_000), op("b1", "M1", 3_000), routes=routes)
    document = plant(routed_job, horizon=1_000)
    assert plantwin.check(document, plantwin.solve(document, evaluations=10**6))["valid"]


def test_a_line_is_searched_for_an_objective_that_its_own_engine_cannot_see():
    # Four of these equal jobs can be in time, but not with the first, which is late in any case, ahead.
    jobs = [
        job(op(f"a{number}", "M1", 10), op(f"b{number}", "M2", 10), due=due)
        for number, due in enumerate([5, 50, 50, 50, 50])
    ]
    document = plant(*jobs, common_job_order=True, objectives=[{"late_jobs": 1}])
    assert plantwin.solve(document, evaluations=5_000)["measures"]["late_jobs"] == 1
