"""Runs the commands that the files in deploy/ contain, on a host with no way out.

    python -m tests.deploy.rehearsal

Needs root, iproute2 and ngspice. What Docker, systemd, Kubernetes and Slurm would do around them is left out.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager, suppress

import httpx
import psutil
import yaml

from tests.workers.harness import PATIENCE, is_gone, wait_until
from tests.workers.ray.testbed import ADDRESS, DISK, RAY_FOR_NODES, ROOT, Testbed, play

DEPLOY = ROOT / "deploy"
URL = "http://127.0.0.1:8765"
JOB = ["alpha-pro-spice", "--set=seed=1", "--set=algorithm.population=20", "--set=budget.generations=5"]
TOKENS = {"MODCO_TOKEN": "operator-of-the-rehearsal", "MODCO_VIEWER_TOKEN": "viewer-of-the-rehearsal"}
SRUN = """#!/bin/sh
while case $1 in --*) true;; *) false;; esac; do shift; done
PATH={folder}:$PATH exec "$@"
"""
"""Drops the options, and runs the task here."""


def rehearse():
    cluster = Testbed()
    os.environ.update(TOKENS, MODCO_HOME=str(DISK / "home"))
    for scene in (container, systemd, slurm):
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


def slurm():
    """Two nodes. The first submission runs out of time, and the second resumes the run."""
    for folder, name, text in (
        ("slurm", "srun", SRUN.format(folder=DISK / "node")),
        ("node", "ray", f"#!{sys.executable}{RAY_FOR_NODES.format(address='127.0.0.1')}"),
    ):
        (DISK / folder).mkdir()
        (DISK / folder / name).write_text(text)
        (DISK / folder / name).chmod(0o755)
    subprocess.run(["mount", "-t", "tmpfs", "scratch", "/tmp"], check=True)

    first = sbatch(7, "--set=budget.generations=1000")
    wait_until(lambda: len(workers_seen()) == 2 or first.poll() is not None)
    first.terminate()
    assert first.wait(PATIENCE) == 130
    assert sbatch(8, "--set=budget.generations=2").wait(5 * PATIENCE) == 0
    status = json.loads(subprocess.check_output(["modco", "status", "on-slurm", "--json"]))
    assert status["state"] == "finished" and status["counts"]["simulations"] > 0
    wait_until(lambda: all(map(is_gone, psutil.Process().children(recursive=True))))


def workers_seen():
    return [process for process in psutil.process_iter(["name"]) if "ray::Modco" in process.info["name"]]


def sbatch(job_id, *options):
    allocation = {
        "PATH": f"{DISK / 'slurm'}:{os.environ['PATH']}",
        "SLURM_JOB_ID": str(job_id),
        "SLURM_JOB_NUM_NODES": "2",
        "SLURM_CPUS_ON_NODE": "1",
        "SLURMD_NODENAME": "head",
    }
    command = [DEPLOY / "modco.sbatch", "on-slurm", "alpha-pro", *options]
    return subprocess.Popen(command, env=os.environ | allocation, stdout=subprocess.DEVNULL)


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
