"""The kernels of schedule evolution that Python calls."""

from core.kernels.evolving import genome, nursery, operators
from core.kernels.evolving.genome import Genome
from core.kernels.evolving.nursery import Nursery
from core.kernels.jit import entry
from core.kernels.layout import Model
from core.kernels.schedule import Schedule, Solution


@entry
def adopt(model: Model, room: Nursery, member: Genome, solution: Solution, schedule: Schedule) -> int:
    """Returns the genome's fingerprint."""
    genome.adopt(model, room, member, solution, schedule)
    return nursery.fingerprint(member.solution)


@entry
def breed(model: Model, room: Nursery, operator: int, parent: Genome, other: Genome) -> int:
    """Returns the child's fingerprint."""
    operators.breed(model, room, operator, parent, other)
    return nursery.fingerprint(room.child)


@entry
def mend(model: Model, room: Nursery) -> None:
    nursery.mend(model, room)
