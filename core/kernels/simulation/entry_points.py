"""The kernels of the simulation that Python calls. Each fills all the trajectories of `results`."""

from core.kernels.jit import entry
from core.kernels.random_draws import bits_at
from core.kernels.simulation.dispatching import dispatch_trajectory
from core.kernels.simulation.following import follow_trajectory
from core.kernels.simulation.layout import Network, Queues, Results, SimulatedShop
from core.kernels.simulation.results import record_trajectory


@entry
def follow(shop: SimulatedShop, network: Network, results: Results, seed: int) -> None:
    """Samples a shop that follows a plan. The nominal trajectory comes first, and is not recorded."""
    for trajectory in range(-1, len(results.tardiness)):
        is_nominal = trajectory < 0
        follow_trajectory(shop, network, bits_at(seed, trajectory), is_nominal)
        if not is_nominal:
            record_trajectory(shop, results, trajectory)


@entry
def dispatch(shop: SimulatedShop, queues: Queues, results: Results, seed: int) -> None:
    """Samples a shop that works by a dispatch rule."""
    for trajectory in range(len(results.tardiness)):
        dispatch_trajectory(shop, queues, bits_at(seed, trajectory))
        record_trajectory(shop, results, trajectory)
