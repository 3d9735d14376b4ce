"""Checks all in deploy/ that needs no container engine. The worker's tests check the metrics."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from typer.main import get_command

from connectors.kafka.settings import Broker
from plantwin.cli import app

pytestmark = pytest.mark.slow

DEPLOY = Path(__file__).parent.parent / "deploy"
MANIFESTS = [
    document
    for name in ("workers.yaml", "services.yaml")
    for document in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text())
]


def run(command, folder=DEPLOY):
    """Runs a tool that must succeed, and returns its output. The test is skipped if the tool is missing."""
    name, *arguments = shlex.split(command)
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    program = shutil.which(name, path=search_path)
    if not program:
        assert not os.environ.get("PLANTWIN_NEEDS_TOOLS"), f"{name} is not installed"
        pytest.skip(f"{name} is not installed; .ci/run installs it")
    process = subprocess.run([program, *arguments], cwd=folder, capture_output=True, text=True)
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout


def test_prometheus_takes_its_configuration_and_each_alert_fires_when_it_should():
    run("promtool check config prometheus/prometheus.yml")
    run("promtool test rules prometheus/alerts_test.yml")
    alerts = re.findall(r"alert: (\w+)", (DEPLOY / "prometheus/alerts.yml").read_text())
    assert re.findall(r'alertname="(\w+)"', (DEPLOY / "prometheus/alerts_test.yml").read_text()) == alerts


def test_each_query_of_the_dashboard_is_promql(tmp_path):
    panels = json.loads((DEPLOY / "grafana/dashboard.json").read_text())["panels"]
    targets = [target for panel in panels for target in panel["targets"]]
    queries = [target["expr"].replace("$__rate_interval", "5m") for target in targets]
    rules = [{"record": f"query{number}", "expr": query} for number, query in enumerate(queries)]
    (tmp_path / "rules.yml").write_text(yaml.safe_dump({"groups": [{"name": "panels", "rules": rules}]}))
    assert f"{len(queries)} rules found" in run("promtool check rules rules.yml", tmp_path)


def test_compose_takes_its_file_and_finds_what_it_mounts():
    services = json.loads(run("docker-compose config --format json"))["services"]
    volumes = [volume for service in services.values() for volume in service.get("volumes", ())]
    mounted = [volume["source"] for volume in volumes if volume["type"] == "bind"]
    assert len(mounted) == 4
    assert all(Path(source).exists() for source in mounted)


def test_the_manifests_build_and_fit_the_schemas_of_kubernetes():
    built = list(yaml.safe_load_all(run("kustomize build kubernetes")))
    assert len(built) == len(MANIFESTS) + 1
    for manifest in built:
        kubernetes_validate.validate(manifest, "1.33", strict=True)


def test_the_containers_commands_and_variables_are_ones_that_plantwin_has():
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    image = json.loads(re.search(r"^CMD (.*)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)[1])
    pod = MANIFESTS[0]["spec"]["template"]["spec"]["containers"][0]["args"]
    for name, *arguments in (compose["services"]["worker-1"]["command"], image, pod):
        assert get_command(app).commands[name].make_context(name, arguments).params["host"] == "0.0.0.0"

    variables = {f"KAFKA_{name.upper()}" for name in Broker.model_fields}
    variables |= {"TOKENS_DIR", "CACHE_DIR", "LOG_FORMAT"}
    files = "".join(path.read_text() for path in DEPLOY.rglob("*") if path.is_file())
    assert set(re.findall(r"PLANTWIN_(\w+)", files)) <= variables


def test_the_program_with_which_the_image_compiles_its_kernels_runs():
    program = re.search(r'^RUN python -c "(.*)"', (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)[1]
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
