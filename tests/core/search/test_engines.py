from itertools import accumulate, pairwise, permutations
from random import Random

import pytest
from numba.core.dispatcher import Dispatcher

import plantwin
from benchmarks.search.cp_sat import least_makespan
from core.kernels import entry_points
from core.kernels.graph import entry_points as lean_entries
from core.search.budget import SearchBudget
from core.search.warm_up import warm_up
from core.solve import Scheduler, solve, solve_front
from tests.core.search.shops import job_shop, problem, shop
from tests.support.plants import job, op, places, plant
from tests.support.story import Story, event, iso
from twin_state.review.context import ReviewContext


def flexible_shop(seed):
    """Its jobs branch and join, and some steps take no time."""
    random = Random(seed)

    def step(name, place):
        modes = [it for m in random.sample(range(5), 2) for it in (f"M{m}", random.randint(5, 60))]
        before = [f"{name}-{it}" for it in range(place) if random.random() < 0.7]
        return op(f"{name}-{place}", *(modes if random.random() < 0.9 else ("M0", 0)), predecessors=before)

    jobs = (
        job(*(step(f"J{n}", place) for place in range(4)), release=random.randint(0, 30)) for n in range(7)
    )
    return plant(*jobs, objectives=[{"makespan": 1}])


@pytest.mark.parametrize("seed", range(4))
def test_the_least_makespan_of_a_job_shop_is_that_which_cp_sat_proves(seed):
    planned = problem(job_shop(seed, 8, 8))
    found = solve(planned, SearchBudget(evaluations=150_000)).plan
    assert found.measures["makespan"] == least_makespan(planned, 60, 0).plan.measures["makespan"]


@pytest.mark.parametrize("seed", range(4))
def test_so_is_that_of_a_flexible_shop_whose_jobs_branch(seed):
    planned = problem(flexible_shop(seed))
    found = solve(planned, SearchBudget(evaluations=400_000)).plan
    assert found.measures["makespan"] == least_makespan(planned, 60, 0).plan.measures["makespan"]


def test_the_makespan_is_shortened_below_due_dates_that_stay_kept():
    # The dates are those of one plan, so that none need be late. CP-SAT is given them as deadlines.
    document = job_shop(1, 8, 8)
    ends = places(plantwin.solve(document, objectives=["flowtime"], evaluations=2_000))
    for it in document["jobs"][:4]:
        it["due"] = ends[it["operations"][-1]["id"]][2]
    found = plantwin.solve(document, objectives=["weighted_tardiness", "makespan"], evaluations=400_000)
    for it in document["jobs"][:4]:
        it["deadline"] = it["due"]
    least = least_makespan(problem(document), 60, 0).plan.measures["makespan"]
    assert (found["measures"]["weighted_tardiness"], found["measures"]["makespan"]) == (0, least)


def all_orders(document):
    """(makespan, flowtime) of each order of a flow line's jobs."""
    rows = [[it["modes"][0]["work"] for it in job["operations"]] for job in document["jobs"]]
    for order in permutations(rows):
        free, flowtime = [0] * len(rows[0]), 0
        for row in order:
            free = list(
                accumulate(zip(free, row, strict=True), lambda end, it: max(end, it[0]) + it[1], initial=0)
            )[1:]
            flowtime += free[-1]
        yield free[-1], flowtime


@pytest.mark.parametrize("seed", range(3))
def test_a_flow_line_gets_the_best_of_all_orders_and_a_front_with_both_ends(seed):
    document = job_shop(seed, 7, 6, common_job_order=True)
    makespan, flowtime = map(min, zip(*all_orders(document), strict=True))
    assert plantwin.solve(document, evaluations=5_000)["measures"]["makespan"] == makespan
    found = plantwin.solve(document, objectives=["makespan", "flowtime"], evaluations=20_000, pareto=True)
    front = [(it["measures"]["makespan"], it["measures"]["flowtime"]) for it in found["front"]]
    assert (found["measures"]["makespan"], front[0][0], front[-1][1]) == (makespan, makespan, flowtime)
    assert all(a[0] < b[0] and a[1] > b[1] for a, b in pairwise(front))
    assert all(plantwin.check(document, it)["valid"] for it in found["front"])


def test_a_shop_cut_from_a_plan_without_idle_time_is_put_together_again():
    # Each of 30 machines is busy for exactly 100,000 s. A job goes on with the next piece to start elsewhere.
    random, pieces = Random(0), []
    for machine in range(30):
        cuts = [0, *sorted(random.sample(range(1, 100_000), 39)), 100_000]
        pieces += [(start, end, f"M{machine}") for start, end in pairwise(cuts)]
    chains = []
    for piece in sorted(pieces):
        waiting = [it for it in chains if it[-1][1] <= piece[0] and it[-1][2] != piece[2]]
        if not waiting:
            chains.append([])
        min(waiting, key=lambda it: it[-1][1], default=chains[-1]).append(piece)
    jobs = (job(*(op(f"{name}@{start}", name, end - start) for start, end, name in it)) for it in chains)
    found = plantwin.solve(plant(*jobs, objectives=[{"makespan": 1}]), evaluations=6_000)
    assert found["measures"]["makespan"] <= 101_000


def test_a_rush_order_goes_first_without_stirring_up_the_rest_of_a_long_plan():
    # Each machine has an hour free in every two, so the rush order's ten minutes delay one operation on each.
    jobs = [
        job(op(f"{name}-{hour}", name, 3_600), release=3_600 * hour, due=3_600 * (hour + 2))
        for name in ("M1", "M2", "M3")
        for hour in range(0, 600, 2)
    ]
    story = Story(plant(*jobs, objectives=[{"weighted_tardiness": 1}]), freeze=0).approve()
    rush = job(op("r1", "M1", 600), op("r2", "M2", 600), op("r3", "M3", 600), due=1_800, priority=9)
    story.tell(0, "order.created", **rush)
    measures = story.proposal["plan"]["measures"]
    assert (measures["weighted_tardiness"], measures["stability"]) == (0, pytest.approx(3_600 / 3_600))


def test_scarce_material_changes_hands_among_jobs_that_share_no_machine():
    # The ten in stock go to the ten jobs that cost most when late, which are not those due first.
    jobs = [
        job(
            op(f"a{n}", f"M{n}", 100, consumes={"steel": 1}),
            op(f"b{n}", f"N{n}", 100),
            due=200 + n,
            priority=1 + n,
        )
        for n in range(30)
    ]
    steel = {"id": "steel", "stock": 10, "receipts": [{"at": 10_000, "quantity": 20}]}
    found = places(plantwin.solve(plant(*jobs, materials=[steel]), evaluations=50_000))
    assert [n for n in range(30) if found[f"a{n}"][1] == 0] == list(range(20, 30))


def broken_down(seed):
    document = shop(seed, jobs=80)
    del document["origin"]
    story = Story(document).approve()
    story.receive(event(0, "resource.down", resource="M1", until=iso(40_000)))
    return ReviewContext.of(story.twin).problem


KINDS = {
    "job shop": lambda: problem(job_shop(0, 15, 15)),
    "flow line": lambda: problem(job_shop(0, 40, 10, common_job_order=True)),
    "replanning": lambda: broken_down(0),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seconds", [0.003, 0.02, 0.15])
def test_whenever_the_clock_stops_an_engine_the_count_gives_its_plan_again(kind, seconds):
    planned = KINDS[kind]()
    timed = solve(planned, SearchBudget(seed=3, time_limit=seconds))
    assert solve(planned, timed.effort)[:2] == timed[:2]


def test_the_count_of_a_timed_search_gives_its_front_again():
    planned = problem(job_shop(0, 12, 8, objectives=[{"makespan": 1}, {"flowtime": 1}]))
    front, spent, _ = solve_front(planned, SearchBudget(time_limit=0.1))
    assert solve_front(planned, spent)[0] == front


def test_a_search_spends_nothing_when_all_is_frozen():
    story = Story(job_shop(0, 6, 4), freeze=10**6).approve()
    assert solve(ReviewContext.of(story.twin).problem, SearchBudget(time_limit=600)).effort.evaluations == 0


def test_an_interrupted_search_gives_a_checked_plan_after_the_round_at_hand():
    asked = iter([False, False, False, True])
    outcome = Scheduler(KINDS["job shop"]()).search(
        SearchBudget(time_limit=600), interrupted=lambda: next(asked)
    )
    assert outcome.effort.evaluations > 0
    assert len(outcome.plan.operations) == 15 * 15


def test_warming_up_runs_every_kernel_of_the_search(monkeypatch):
    run, expected = set(), set()
    for module in (entry_points, lean_entries):
        for name, kernel in vars(module).items():
            if isinstance(kernel, Dispatcher):
                expected.add((module, name))
                monkeypatch.setattr(
                    module, name, lambda *given, it=(module, name), own=kernel: (run.add(it), own(*given))[1]
                )
    warm_up.__wrapped__()
    assert run == expected


def test_a_route_on_which_nothing_fits_leaves_the_engines_nothing_to_sketch():
    routes = [{"id": "A", "operations": ["a1", "a2"]}, {"id": "B", "operations": ["b1"]}]
    work = job(op("a1", "M1", 100), op("a2", "M1", 2_000), op("b1", "M1", 3_000), routes=routes)
    document = plant(work, horizon=1_000)
    assert plantwin.check(document, plantwin.solve(document, evaluations=10**6))["valid"]


def test_a_line_is_searched_for_an_objective_that_its_own_engine_cannot_see():
    # Four of these equal jobs can be in time, but not with the first, which is late in any case, ahead.
    jobs = (job(op(f"a{n}", "M1", 10), op(f"b{n}", "M2", 10), due=50 if n else 5) for n in range(5))
    document = plant(*jobs, common_job_order=True, objectives=[{"late_jobs": 1}])
    assert plantwin.solve(document, evaluations=5_000)["measures"]["late_jobs"] == 1
