"""The kernels of schedule evolution that Python calls."""

from core.kernels.evolution.genome import Genome, fill_from_schedule
from core.kernels.evolution.operators import apply_operator
from core.kernels.evolution.workspace import OffspringWorkspace, fingerprint, restore_precedence
from core.kernels.jit import entry
from core.kernels.layout import Model
from core.kernels.schedule import Schedule, Solution


@entry
def fill_genome(
    model: Model, workspace: OffspringWorkspace, genome: Genome, solution: Solution, schedule: Schedule
) -> int:
    """Overwrites the genome with an evaluated solution. Returns the genome's fingerprint."""
    fill_from_schedule(model, workspace, genome, solution, schedule)
    return fingerprint(genome.solution)


@entry
def breed(model: Model, workspace: OffspringWorkspace, operator: int, parent: Genome, mate: Genome) -> int:
    """Makes the workspace's child with one operator. Returns the child's fingerprint."""
    apply_operator(model, workspace, operator, parent, mate)
    return fingerprint(workspace.child)


@entry
def repair_order(model: Model, workspace: OffspringWorkspace) -> None:
    """Reorders the workspace's child so that every operation follows its predecessors."""
    restore_precedence(model, workspace)
