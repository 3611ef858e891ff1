"""What the pool does on a real cluster. Each function needs the host that `testbed.play` gives it."""

import json
import os
import subprocess
import sys
from unittest.mock import patch

import pytest

from modco.workers._factory import open_pool
from modco.workers._pool import Broken, Finished, Lost, PoolError
from tests.workers.harness import ECHO, Rig, shell, wait_until
from tests.workers.ray.testbed import ADDRESS, DISK, IMPATIENT, SUBNET, Testbed

CLAIM_ANOTHER_RAY = f"""
import json
from ray._raylet import GcsClient
head, key = GcsClient("{ADDRESS}"), b"CLUSTER_METADATA"
claim = json.loads(head.internal_kv_get(key, namespace=b"cluster")) | {{"ray_version": "2.0.0"}}
head.internal_kv_put(key, json.dumps(claim).encode(), True, namespace=b"cluster")
"""


def uneven_cluster():
    cluster = Testbed(IMPATIENT)
    cluster.start_head()
    resources = f"--resources={json.dumps({'fpga': 1})}"
    cluster.start_node("ash", "--num-cpus=2", "--num-gpus=1", resources)
    with Rig(DISK / "unused", address=ADDRESS) as rig:
        wait_until(lambda: rig.pool.slots == 2)
        needs_place_the_work(rig)
        failed_folders_stay_on_the_node(rig, cluster)
        unplaceable_work_is_shown_to_the_autoscaler(rig)
        a_node_without_the_program_is_left_out(rig, cluster)
        a_dead_node_is_not_the_designs_fault(rig, cluster)
    assert "not one of its nodes" in cluster.run_outside("modco", "run", "alpha-pro", f"--ray={ADDRESS}")
    with patch.dict(os.environ, RAY_AUTH_TOKEN="wrong"):
        refused(ADDRESS, "token is missing or wrong")
    subprocess.run([sys.executable, "-c", CLAIM_ANOTHER_RAY], check=True)
    refused(ADDRESS, "(?s)Ray: 2.0.0.*Install the same versions")
    refused(f"{SUBNET}.1:6378", "No Ray head answers")


def refused(address, message):
    with pytest.raises(PoolError, match=message):
        open_pool(print, workers=None, address=address)


def needs_place_the_work(rig):
    """The second stage fits only once the first one's idle worker has made way."""
    assert rig.outputs(ECHO, 3) == [3]
    needs = {"cpus": 2, "gpus": 1, "memory": 2**20, "resources": {"fpga": 1}}
    assert rig.outputs(shell("echo y = $OMP_NUM_THREADS$CUDA_VISIBLE_DEVICES", **needs)) == [20]
    assert [worker.node for worker in rig.pool.workers()] == ["ash"]


def failed_folders_stay_on_the_node(rig, cluster):
    rig.start(shell("test {{ x }} = 1.0 && echo y = 1"), 1, 2, run="folders")
    notes = rig.report().attempt.notes
    (kept,) = cluster.disk_of("ash").glob("modco-work-*/folders/*")
    assert notes[1].folder.startswith("ash:") and notes[1].folder.endswith(kept.name)
    assert not rig.work.exists() and not list(DISK.glob("modco-work-*"))


def unplaceable_work_is_shown_to_the_autoscaler(rig):
    stage = ECHO.with_keys(cpus=16)
    assert (
        "waits for a node with cpus = 16; the usable nodes have at most cpus = 2"
        in rig.pool.capacity_for(stage).warning
    )
    task = rig.start(stage)
    status = ["ray", "status", f"--address={ADDRESS}"]
    wait_until(
        lambda: "{'CPU': 16.0}: 1+ pending" in subprocess.run(status, capture_output=True, text=True).stdout
    )
    assert rig.outputs(ECHO, 4) == [4]
    rig.pool.cancel(task)


def a_node_without_the_program_is_left_out(rig, cluster):
    solver = cluster.disk_of("ash") / "solver"
    solver.write_text("#!/bin/sh\nsleep 0.2; echo y = 1")
    solver.chmod(0o755)
    stage = ECHO.with_keys(command=[str(DISK / "solver")])
    cluster.start_node("birch", "--num-cpus=1")
    wait_until(lambda: rig.pool.slots == 3)
    while isinstance(report := _one_of_four(rig, stage), Finished):
        assert report.worker.startswith("ash:")
    assert report.worker.startswith("birch:") and not report.suspect and not report.fatal
    assert "leaves out node birch" in rig.pool.capacity_for(stage).warning
    assert rig.pool.capacity_for(ECHO).warning == ""
    assert isinstance(_one_of_four(rig, stage), Finished)


def _one_of_four(rig, stage):
    """Of four tasks started at once, one that was lost, or else any."""
    for _ in range(4):
        rig.start(stage, run="solver")
    return max((rig.report() for _ in range(4)), key=lambda report: isinstance(report, Lost))


def a_dead_node_is_not_the_designs_fault(rig, cluster):
    task = rig.start(shell(f"touch {DISK}/running; sleep 600", gpus=1), alone=True)
    wait_until((cluster.disk_of("ash") / "running").exists)
    cluster.kill("ash")
    report = rig.report()
    assert isinstance(report, Lost) and report.task == task and not report.suspect
    wait_until(lambda: rig.pool.slots == 1)


def badly_installed_cluster():
    cluster = Testbed()
    cluster.start_head()
    cluster.start_node("ash", "--num-cpus=1", PYTHONPATH=str(DISK))
    cluster.start_node("birch", "--num-cpus=1", PYTHONPATH=str(DISK))
    with Rig(DISK / "unused", address=ADDRESS) as rig:
        wait_until(lambda: rig.pool.slots == 2)
        (cluster.disk_of("ash") / "modco.py").write_text("raise ImportError('not here')")
        (cluster.disk_of("birch") / "modco-0.0.1.dist-info").mkdir()
        (cluster.disk_of("birch") / "modco-0.0.1.dist-info/METADATA").write_text(
            "Name: modco\nVersion: 0.0.1"
        )
        rig.start(ECHO)
        wait_until(lambda: rig.pool.slots == 0)
        warning = rig.pool.capacity_for(ECHO).warning
        assert "leaves out node ash. That node cannot import modco: not here" in warning
        assert "leaves out node birch. That node has modco 0.0.1. Install modco" in warning
        cluster.kill("head")
        assert isinstance(rig.report(), Broken)
