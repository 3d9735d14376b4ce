"""The kernels of schedule evolution that Python calls."""

from core.kernels.evolution import genome, operators, workspace
from core.kernels.evolution.genome import Genome
from core.kernels.evolution.workspace import OffspringWorkspace
from core.kernels.jit import entry
from core.kernels.layout import Model
from core.kernels.schedule import Schedule, Solution


@entry
def adopt(
    model: Model, room: OffspringWorkspace, member: Genome, solution: Solution, schedule: Schedule
) -> int:
    """Returns the genome's fingerprint."""
    genome.adopt(model, room, member, solution, schedule)
    return workspace.fingerprint(member.solution)


@entry
def breed(model: Model, room: OffspringWorkspace, operator: int, parent: Genome, other: Genome) -> int:
    """Returns the child's fingerprint."""
    operators.breed(model, room, operator, parent, other)
    return workspace.fingerprint(room.child)


@entry
def mend(model: Model, room: OffspringWorkspace) -> None:
    workspace.mend(model, room)
