"""The kernels on graph models that Python calls. Most are described at the function that they call."""

from core.kernels.graph import annealing, iterated_greedy, least_squares, links, repair, tabu
from core.kernels.graph.model import GraphModel, GraphSolution
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.graph.tabu_graph import TabuWorkspace
from core.kernels.jit import entry


@entry
def sort_and_time(graph: GraphModel, schedule: GraphSchedule) -> float:
    """Sorts the schedule's solution by start and times it. Returns its cost."""
    links.build(graph, schedule)
    links.sort_by_start(graph, schedule, graph.first_operation, graph.first_join)
    return links.build(graph, schedule)


@entry
def open_window(graph: GraphModel, schedule: GraphSchedule, first: int, last: int, edge: int) -> None:
    annealing.open_window(graph, schedule, first, last, edge)


@entry
def anneal(
    graph: GraphModel, schedule: GraphSchedule, ticks: int, temperature: float, since: float, until: float
) -> None:
    annealing.anneal(graph, schedule, ticks, temperature, since, until)


@entry
def merge_window(graph: GraphModel, whole: GraphSchedule, annealed: GraphSchedule, cost: float) -> float:
    return annealing.merge_window(graph, whole, annealed, cost)


@entry
def postpone(graph: GraphModel, schedule: GraphSchedule, targets: repair.TargetTimes) -> None:
    repair.postpone(graph, schedule, targets)


@entry
def adopt_if_better(graph: GraphModel, workspace: TabuWorkspace, solution: GraphSolution) -> None:
    tabu.adopt_if_better(graph, workspace, solution)


@entry
def search_tabu(graph: GraphModel, workspace: TabuWorkspace, ticks: int) -> None:
    tabu.search(graph, workspace, ticks)


@entry
def search_flow_line(
    line: iterated_greedy.FlowLine, workspace: iterated_greedy.FlowLineWorkspace, ticks: int
) -> None:
    iterated_greedy.search(line, workspace, ticks)


@entry
def space_out(problem: least_squares.SpacingProblem) -> None:
    least_squares.space_out(problem)
