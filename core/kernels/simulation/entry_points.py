"""The kernels of the simulation that Python calls. Each fills all the trajectories of `results`."""

from core.kernels.jit import entry
from core.kernels.random_draws import mixed
from core.kernels.simulation import dispatching, durations, following
from core.kernels.simulation.layout import Network, Queues, Results, SimulatedShop


@entry
def follow(floor: SimulatedShop, network: Network, results: Results, seed: int) -> None:
    for trajectory in range(-1, len(results.tardiness)):
        following.follow(floor, network, mixed(seed, trajectory), trajectory < 0)
        if trajectory >= 0:
            durations.tally(floor, results, trajectory)


@entry
def dispatch(floor: SimulatedShop, queues: Queues, results: Results, seed: int) -> None:
    for trajectory in range(len(results.tardiness)):
        dispatching.dispatch(floor, queues, mixed(seed, trajectory))
        durations.tally(floor, results, trajectory)
