"""Records how the orders fared in a trajectory."""

from core.kernels.jit import subroutine
from core.kernels.layout import NONE
from core.kernels.simulation.layout import Results, SimulatedShop


@subroutine
def record_trajectory(shop: SimulatedShop, results: Results, trajectory: int) -> None:
    """Adds the ends and the tardiness of the trajectory that has just run to the results."""
    # An order's due dates stand together, so this is enough to count it once however many it misses.
    last_late_order = NONE
    for number in range(len(shop.due_dates)):
        due_date = shop.due_dates[number]
        end = shop.now
        for member in range(due_date.first_member, due_date.last_member):
            end = max(end, shop.ready_times[shop.due_date_members[member]])
        cell = due_date.order * len(results.tardiness) + trajectory
        results.ends[cell] = max(results.ends[cell], end)
        if end > due_date.due:
            results.tardiness[trajectory] += due_date.weight * (end - due_date.due)
            if due_date.order != last_late_order:
                results.late_counts[due_date.order] += 1
                results.late_orders[trajectory] += 1
                last_late_order = due_date.order
