"""While orders keep coming, the search does not give early machine time away for nothing."""

from dataclasses import replace

import pytest

from core.model.anticipation import anticipated_cost
from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.search.budget import SearchBudget
from core.solve import solve
from tests.support.plants import job, op, plant

#: No order can be late. If B goes first on M1, M2 stands idle for 1,000 s longer than it must.
SHOP = plant(
    job(op("B", "M1", 1_000), due=50_000),
    job(op("A1", "M1", 1_000), op("A2", "M2", 1_000), due=90_000),
    objectives=[{"weighted_tardiness": 1}],
)


def solved(expects_orders):
    problem = replace(problem_of(validate_plant(SHOP)), expects_orders=expects_orders)
    return problem, solve(problem, SearchBudget(evaluations=500)).plan


@pytest.mark.parametrize(("expects_orders", "start_on_m2"), [(False, 2_000), (True, 1_000)])
def test_an_idle_machine_is_fed_first_only_if_orders_are_expected(expects_orders, start_on_m2):
    _, plan = solved(expects_orders)
    assert plan.placements["A2"].start == start_on_m2
    assert plan.measures["weighted_tardiness"] == 0
    assert "anticipation" not in plan.measures


def test_the_charge_grows_with_the_time_at_which_work_is_half_done():
    # The three operations are half done at 500, 1,500 and 1,500 s, of a window of 6,000 s.
    assert anticipated_cost(*solved(True)) == pytest.approx(2.5 * 1_000 * 3_500 / 6_000)
    assert anticipated_cost(*solved(False)) == 0
