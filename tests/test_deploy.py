"""All in deploy/ that can be checked without a container engine. A worker's tests check the metrics."""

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

DEPLOY = Path(__file__).parent.parent / "deploy"
MANIFESTS = [
    document
    for name in ("workers.yaml", "services.yaml")
    for document in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text())
]


def run(command, folder=DEPLOY):
    name, *arguments = shlex.split(command)
    if not (
        program := shutil.which(name, path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    ):
        assert not os.environ.get("PLANTWIN_NEEDS_TOOLS"), f"{name} is not installed"
        pytest.skip(f"{name} is not installed; .ci/run installs it")
    done = subprocess.run([program, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_prometheus_takes_its_configuration_and_each_alert_fires_when_it_should():
    run("promtool check config prometheus/prometheus.yml")
    run("promtool test rules prometheus/alerts_test.yml")
    alerts = re.findall(r"alert: (\w+)", (DEPLOY / "prometheus/alerts.yml").read_text())
    assert re.findall(r'alertname="(\w+)"', (DEPLOY / "prometheus/alerts_test.yml").read_text()) == alerts


def test_each_query_of_the_dashboard_is_promql(tmp_path):
    panels = json.loads((DEPLOY / "grafana/dashboard.json").read_text())["panels"]
    queries = [it["expr"].replace("$__rate_interval", "5m") for panel in panels for it in panel["targets"]]
    rules = [{"record": f"query{number}", "expr": it} for number, it in enumerate(queries)]
    (tmp_path / "rules.yml").write_text(yaml.safe_dump({"groups": [{"name": "panels", "rules": rules}]}))
    assert f"{len(queries)} rules found" in run("promtool check rules rules.yml", tmp_path)


def test_compose_takes_its_file_and_finds_what_it_mounts():
    services = json.loads(run("docker-compose config --format json"))["services"]
    mounted = [
        it["source"] for own in services.values() for it in own.get("volumes", ()) if it["type"] == "bind"
    ]
    assert len(mounted) == 4 and all(Path(it).exists() for it in mounted)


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

    known = {f"KAFKA_{name.upper()}" for name in Broker.model_fields} | {
        "TOKENS_DIR",
        "CACHE_DIR",
        "LOG_FORMAT",
    }
    files = "".join(path.read_text() for path in DEPLOY.rglob("*") if path.is_file())
    assert set(re.findall(r"PLANTWIN_(\w+)", files)) <= known
