"""The comparison of surfaces lets additions pass, and names whatever would break a user."""

import pytest

from tests.compatibility.surface.commands import describe_inputs
from tests.compatibility.surface.comparison import broken_promises
from tests.compatibility.surface.python_api import describe_object
from tests.compatibility.surface.schemas import describe_schema
from tests.compatibility.surface.service import describe_metrics, describe_routes


def released_solve(plant, seed=0, *, method="auto"): ...


def problems_of_function(current_solve):
    released = describe_object("solve", released_solve)
    return broken_promises(released, describe_object("solve", current_solve), ("solve",))


def test_a_function_may_gain_optional_arguments_and_defaults():
    assert problems_of_function(lambda plant=None, seed=0, method="auto", *, pareto=False: None) == []


@pytest.mark.parametrize(
    ("current_solve", "problem"),
    [
        (lambda plant, seed=0: None, "solve > method: is gone"),
        (lambda plant, seed=1, *, method="auto": None, "solve > seed: its default was '0' and is now '1'"),
        (lambda plant, *, seed=0, method="auto": None, "solve > seed: its position was 1 and is gone"),
        (lambda plant, seed=0, *, method: None, "solve > method: is now required"),
        (lambda plant, seed=0, *, method="auto", site: None, "solve > site: is new and required"),
    ],
)
def test_a_change_that_breaks_a_call_is_named(current_solve, problem):
    assert problem in problems_of_function(current_solve)


def test_a_class_may_move_a_method_to_a_base_but_not_lose_it():
    class Released:
        def flush(self): ...

    class Inheriting(Released):
        def close(self): ...

    class Lacking:
        def close(self): ...

    released = describe_object("Producer", Released)

    assert broken_promises(released, describe_object("Producer", Inheriting)) == []
    assert broken_promises(released, describe_object("Producer", Lacking)) == ["flush: is gone"]


JOB = {
    "title": "Job",
    "type": "object",
    "required": ["id"],
    "properties": {
        "id": {"type": ["string", "number"], "maxLength": 200},
        "size": {"anyOf": [{"enum": ["small", "large"], "type": "string"}, {"type": "null"}]},
        "priority": {"type": "number", "minimum": 0, "default": 1},
    },
}


def plant_schema(job, definition_name="Job"):
    jobs = {"type": "array", "items": {"$ref": f"#/$defs/{definition_name}"}}
    return {"type": "object", "properties": {"jobs": jobs}, "$defs": {definition_name: job}}


def job_with(**key_schemas):
    """A key whose schema is None is taken out."""
    properties = JOB["properties"] | key_schemas
    return JOB | {"properties": {name: schema for name, schema in properties.items() if schema}}


def problems_of_schema(released_schema, current_schema):
    return broken_promises(describe_schema(released_schema), describe_schema(current_schema))


def test_a_schema_may_rename_and_describe_its_definitions():
    renamed = plant_schema(JOB | {"title": "JobEntry", "description": "One job."}, "JobEntry")

    assert problems_of_schema(plant_schema(JOB), renamed) == []


@pytest.mark.parametrize(
    "current_job",
    [
        job_with(note={"type": "object", "properties": {"text": {"type": "string"}}, "required": ["text"]}),
        job_with(size={"enum": ["small", "medium", "large"], "type": ["string", "null"]}),
        job_with(size={"type": ["string", "null"]}),
        job_with(id={"type": ["string", "number"], "maxLength": 500}),
        JOB | {"required": []},
    ],
)
def test_a_schema_may_accept_more(current_job):
    assert problems_of_schema(plant_schema(JOB), plant_schema(current_job)) == []


@pytest.mark.parametrize(
    ("current_job", "problem"),
    [
        (job_with(size=None), " > size: is gone"),
        (JOB | {"required": ["id", "size"]}, " > size: is now required"),
        (job_with(due={"type": "string"}) | {"required": ["id", "due"]}, " > due: is new and required"),
        (JOB | {"additionalProperties": False}, ": its unknown keys are now limited to []"),
        (
            job_with(size={"enum": ["small"], "type": ["string", "null"]}),
            " > size: its values no longer include ['large']",
        ),
        (
            job_with(priority={"type": "integer", "minimum": 0, "default": 1}),
            " > priority: its types no longer include ['number']",
        ),
        (
            job_with(priority={"type": "number", "minimum": 1, "default": 1}),
            " > priority: its least minimum has risen to 1",
        ),
        (
            job_with(priority={"type": "number", "minimum": 0, "default": 2}),
            " > priority: its default was 1 and is now 2",
        ),
        (
            job_with(id={"type": ["string", "number"], "maxLength": 100}),
            " > id: its greatest maxLength has fallen to 100",
        ),
    ],
)
def test_a_schema_that_accepts_less_is_named_by_the_path_in_the_document(current_job, problem):
    assert problems_of_schema(plant_schema(JOB), plant_schema(current_job)) == [f"jobs > each item{problem}"]


def test_each_type_of_event_is_compared_with_itself():
    def event(event_type, *keys):
        properties = {"type": {"const": event_type}} | {key: {"type": "string"} for key in keys}
        return {"type": "object", "properties": properties}

    released = {"oneOf": [event("down", "until"), event("up")]}
    reordered_and_extended = {"oneOf": [event("up"), event("idle"), event("down", "until")]}
    with_the_key_elsewhere = {"oneOf": [event("down"), event("up", "until")]}

    assert problems_of_schema(released, reordered_and_extended) == []
    assert problems_of_schema(released, with_the_key_elsewhere) == ["type=down > until: is gone"]


HELP_PAGE = """Usage: plantwin solve [OPTIONS] {FILE}

Arguments:
  FILE <path>  A plant.  [required]

Options:
  --format <jsp|fjsp|pfsp>
                  Read a benchmark instance.
  --seed N        Chooses the luck.  [default:
                  0]
  --json          Print JSON.
"""


@pytest.mark.parametrize(
    ("old_text", "new_text", "problems"),
    [
        ("FILE <path>  A plant.", "PLANT <path>  A factory.", []),
        ("  --json ", "  --quiet         Print less.\n  -j, --json ", []),
        ("--json", "--as-json", ["--json: is gone"]),
        ("--json ", "--json STYLE ", ["--json: its need of a value was False and is now True"]),
        ("Print JSON.", "Print JSON.  [required]", ["--json: is now required"]),
        ("|pfsp", "", ["--format: its values no longer include ['pfsp']"]),
        (" 0]", " 7]", ["--seed: its default was '0' and is now '7'"]),
        ("[required]", "[required]\n  PLAN <path>  A plan.  [required]", ["argument 2: is new and required"]),
    ],
)
def test_a_command_may_gain_flags_and_change_its_words_but_nothing_else(old_text, new_text, problems):
    released = {"parts": describe_inputs(HELP_PAGE)}
    current = {"parts": describe_inputs(HELP_PAGE.replace(old_text, new_text))}

    assert old_text in HELP_PAGE
    assert broken_promises(released, current) == problems


def test_a_route_may_rename_a_part_of_its_path_but_must_keep_its_method_and_parameters():
    limit = {"name": "limit", "in": "query", "required": False, "schema": {"type": "integer"}}
    operation = {"parameters": [limit], "responses": {"200": {}}}
    released = describe_routes({"paths": {"/sites/{site}": {"get": operation}}})

    def problems_of(paths):
        return broken_promises(released, describe_routes({"paths": paths}))

    assert problems_of({"/sites/{name}": {"get": operation, "put": operation}}) == []
    assert problems_of({"/sites/{site}": {"put": operation}}) == ["GET /sites/{}: is gone"]
    assert problems_of({"/sites/{site}": {"get": operation | {"parameters": []}}}) == [
        "GET /sites/{} > query limit: is gone"
    ]


def test_a_metric_must_keep_its_name_and_its_labels():
    exposition = '# TYPE plantwin_lag gauge\nplantwin_lag{source="http"} 0\n'
    released = describe_metrics(exposition)
    renamed = describe_metrics(exposition.replace("lag", "delay"))
    relabelled = describe_metrics(exposition.replace("source", "origin"))

    assert broken_promises(released, renamed) == ["plantwin_lag: is gone"]
    assert broken_promises(released, relabelled) == ["plantwin_lag > source=http: is gone"]
