"""The golden cases: counted runs on stored inputs, whose results only a new `ENGINE_VERSION` may change.

A counted search has two strands on any machine, so no result here depends on the number of cores. pymoo's
methods are left out, because they repeat their plans only with the same libraries and processor.
"""

import json
from functools import partial

import plantwin
from tests.compatibility.command_line import json_output_of
from tests.compatibility.stored_files import STORED, read_json, unpack

GOLDENS = STORED / "goldens"
RESULTS = GOLDENS / "results.json.gz"
JOURNAL = GOLDENS / "journal.jsonl.gz"
WRITE_COMMAND = "python -m tests.compatibility.write_goldens"


def plant_file(name):
    return GOLDENS / "plants" / f"{name}.json.gz"


def day_file(name):
    return GOLDENS / "days" / f"{name}.jsonl.gz"


def result_of(case_name, folder):
    """Runs a case with the folder for its scratch files, and returns the result as JSON gives it back."""
    return json.loads(json.dumps(CASES[case_name](folder)))


def _solve(plant_name, folder, **options):
    return plantwin.solve(unpack(plant_file(plant_name), folder), seed=1, **options)


def _forecast(plant_name, folder):
    """The plan is given, since the command would otherwise make one within a time limit."""
    plan_path = folder / "plan.json"
    plan_path.write_text(json.dumps(_solve(plant_name, folder, evaluations=500)))
    uncertainty = {"work_spread": 0.2, "breakdown_every": 72_000, "repair": 3_600, "delivery_delay": 1_800}
    plant_path = folder / "uncertain-plant.json"
    plant_path.write_text(json.dumps(read_json(plant_file(plant_name)) | {"uncertainty": uncertainty}))
    rules = ("--rule", "fcfs", "--rule", "edd", "--rule", "wspt")
    forecast = json_output_of("forecast", plant_path, plan_path, *rules, "--trajectories", 200, "--seed", 1)
    # A plan is named for its file, whose folder differs from run to run.
    return json.loads(json.dumps(forecast).replace(json.dumps(str(plan_path)), '"plan.json"'))


def _replay(day_name, folder, **options):
    return plantwin.replay(unpack(day_file(day_name), folder), auto_approve=True, **options)


def _report_and_simulate(day_name, folder):
    return _replay(day_name, folder, evaluations=1_500, simulate=True, report=folder / "report.html")


_FULL_MODELS = [f"full-model-{number}" for number in range(1, 7)]
_FULL_MODEL_DAYS = [f"full-model-{number}" for number in range(1, 4)]
_METHODS = ["xg", "xh", "xt", "xe", "xhte"]

#: Each case is a function of a scratch folder. The comments name the engines that a case is there for.
CASES = {
    # Squeezing, which gains only where there is hardly any slack.
    "plan/tight-shop": partial(_solve, "tight-shop", evaluations=6_000),
    # The tabu search.
    "plan/job-shop": partial(_solve, "job-shop", evaluations=30_000),
    # The tabu search across machines, with a second level below it.
    "plan/flexible-shop": partial(_solve, "flexible-shop", evaluations=30_000),
    # The engine for flow lines.
    "plan/flow-line": partial(_solve, "flow-line", evaluations=10_000),
    # Annealing in windows of time.
    "plan/plain-factory": partial(_solve, "plain-factory", evaluations=30_000),
    # Annealing through the decoder, and the search of dispatch policies.
    "plan/staffed-factory": partial(_solve, "staffed-factory", evaluations=4_000),
    **{f"plan/{plant}": partial(_solve, plant, evaluations=1_500) for plant in _FULL_MODELS},
    "greedy/staffed-factory": partial(_solve, "staffed-factory", method="greedy"),
    **{
        f"{method}/{plant}": partial(_solve, plant, method=method, evaluations=200)
        for method in _METHODS
        for plant in ("flexible-shop", "flow-line", "full-model-5")
    },
    "xhte/staffed-factory": partial(_solve, "staffed-factory", method="xhte", evaluations=200),
    "front/auto": partial(_solve, "flexible-shop", pareto=True, evaluations=10_000),
    "front/xhte": partial(_solve, "flexible-shop", pareto=True, method="xhte", evaluations=300),
    "forecast/staffed-factory": partial(_forecast, "staffed-factory"),
    # The repair of a released plan, which only the loop has.
    "day/demo-factory": partial(_replay, "demo-factory", evaluations=600),
    "day/plain-1": partial(_replay, "plain-1", evaluations=5_000),
    **{f"day/{day}": partial(_replay, day, evaluations=1_500) for day in _FULL_MODEL_DAYS},
    "report-and-simulation/small-factory": partial(_report_and_simulate, "small-factory"),
}
