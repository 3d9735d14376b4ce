"""The kernels of the simulation that Python calls. Each fills all the trajectories of `results`."""

from core.kernels.jit import entry
from core.kernels.noise import mixed
from core.kernels.trajectories import clockwork, dispatching, following
from core.kernels.trajectories.layout import Floor, Network, Queues, Results


@entry
def follow(floor: Floor, network: Network, results: Results, seed: int) -> None:
    for trajectory in range(-1, len(results.tardiness)):
        following.follow(floor, network, mixed(seed, trajectory), trajectory < 0)
        if trajectory >= 0:
            clockwork.tally(floor, results, trajectory)


@entry
def dispatch(floor: Floor, queues: Queues, results: Results, seed: int) -> None:
    for trajectory in range(len(results.tardiness)):
        dispatching.dispatch(floor, queues, mixed(seed, trajectory))
        clockwork.tally(floor, results, trajectory)
