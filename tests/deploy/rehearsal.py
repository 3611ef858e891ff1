"""Runs the commands that deploy/'s files for a service contain, on a host with no way out.

    python -m tests.deploy.rehearsal

Needs root, iproute2 and ngspice. What Docker, systemd and Kubernetes would do around them is left out.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager, suppress

import httpx
import yaml

from tests.workers.harness import PATIENCE, wait_until
from tests.workers.ray.testbed import ADDRESS, DISK, ROOT, Testbed, play

DEPLOY = ROOT / "deploy"
URL = "http://127.0.0.1:8765"
JOB = ["alpha-pro-spice", "--set=seed=1", "--set=algorithm.population=20", "--set=budget.generations=5"]
TOKENS = {"MODCO_TOKEN": "operator-of-the-rehearsal", "MODCO_VIEWER_TOKEN": "viewer-of-the-rehearsal"}


def rehearse():
    cluster = Testbed()
    os.environ.update(TOKENS, MODCO_HOME=str(DISK / "home"))
    for scene in (container, systemd):
        scene()
        print(f"{scene.__name__}: passed", flush=True)
    kubernetes(cluster)
    print("kubernetes: passed")


def container():
    health, command = map(json.loads, re.findall(r"CMD (\[.*\])", (DEPLOY / "Dockerfile").read_text()))
    assert subprocess.run(health, capture_output=True).returncode != 0
    with serving(command):
        subprocess.run(health, check=True)
        alerts_name_real_metrics()


def alerts_name_real_metrics():
    viewer = {"Authorization": f"Bearer {TOKENS['MODCO_VIEWER_TOKEN']}"}
    metrics = httpx.get(f"{URL}/metrics", headers=viewer, trust_env=False).text
    (group,) = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
    for rule in group["rules"]:
        for series in re.findall(r"(?:modco|process)_\w+(?:\{.*?\})?", rule["expr"]):
            assert f"\n{series} " in metrics, series


def systemd():
    (line,) = re.findall(r"ExecStart=/opt/modco/bin/(.*)", (DEPLOY / "modco.service").read_text())
    with serving(shlex.split(line.replace("$MODCO_OPTIONS", "--workers 1 --license solver=4"))):
        pass


def kubernetes(cluster):
    *_, ray = yaml.safe_load_all((DEPLOY / "kubernetes/modco.yaml").read_text())
    _, modco = ray["spec"]["headGroupSpec"]["template"]["spec"]["containers"]
    (workers,) = ray["spec"]["workerGroupSpecs"]
    cluster.start_head()
    options = [f"--{name}={value}" for name, value in workers["rayStartParams"].items()]
    cluster.start_node("pod", "--num-cpus=1", *options)
    with serving(modco["command"], RAY_ADDRESS=ADDRESS):
        assert httpx.get(URL + modco["livenessProbe"]["httpGet"]["path"], trust_env=False).is_success


@contextmanager
def serving(command, **environment):
    """The service must answer, finish a job with ngspice, and stop cleanly on SIGTERM."""
    service = subprocess.Popen(command, env=os.environ | environment)
    wait_until(lambda: service.poll() is not None or _healthy())
    subprocess.run(["modco", "submit", *JOB, "--watch"], check=True, stdout=subprocess.DEVNULL)
    yield
    service.terminate()
    assert service.wait(PATIENCE) == 0


def _healthy():
    with suppress(httpx.TransportError):
        return httpx.get(f"{URL}/healthz", trust_env=False).is_success


if __name__ == "__main__":
    sys.exit(play(rehearse).returncode)
