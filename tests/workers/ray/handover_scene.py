"""A mesh is made on one node and solved on another, with no disk in common."""

import json
import os
import subprocess
import time
from contextlib import suppress

import psutil

import modco
from tests.service.processes import saved
from tests.service.runs.chained import MESH, SOLVE, chained, front, starts, store, without_files
from tests.workers.harness import wait_until
from tests.workers.ray.testbed import ADDRESS, DISK, IMPATIENT, Testbed

LOG = DISK / "starts.log"
"""Each host has its own."""
GIGABYTE = 10**9


def files_between_nodes():
    os.environ["MODCO_HOME"] = str(DISK / "home")
    cluster = Testbed(IMPATIENT)
    cluster.start_head()
    for node, role in (("ash", "mesh"), ("birch", "solve")):
        cluster.start_node(node, "--num-cpus=1", f"--resources={json.dumps({role: 1})}")
    a_killed_run_keeps_its_meshes(cluster)
    a_gigabyte_travels_in_bounded_memory()
    for node in ("ash", "birch"):
        wait_until(lambda node=node: not list(cluster.disk_of(node).glob("modco-work-*/**/*.tar")))


def _start(job, run):
    for stage in job["stages"]:
        stage["resources"] = {stage["name"]: 1}
    arguments = ["run", saved(job, DISK), "--id", run, "--ray", ADDRESS, "--json"]
    return psutil.Popen(["modco", *arguments], stdout=subprocess.DEVNULL)


def a_killed_run_keeps_its_meshes(cluster):
    process = _start(chained(LOG, MESH, SOLVE, held_from=3), "killed")
    wait_until(lambda: store("killed").exists() and len(list(store("killed").glob("*.tar"))) >= 4)
    wait_until(lambda: len(starts(cluster.disk_of("birch") / LOG.name, "solve")) >= 3)
    process.kill()
    process.wait()
    (cluster.disk_of("birch") / f"{LOG.name}.gate").touch()
    subprocess.run(["modco", "resume", "killed", "--ray", ADDRESS], check=True, stdout=subprocess.DEVNULL)
    result = modco.resume("killed", workers=0)
    assert (front(result), result.counts.failed) == (front(without_files()), 0)
    assert not starts(cluster.disk_of("ash") / LOG.name, "solve")
    assert not starts(cluster.disk_of("birch") / LOG.name, "mesh")
    assert not store("killed").exists()


def a_gigabyte_travels_in_bounded_memory():
    write = f"seq {GIGABYTE} | head -c {GIGABYTE}"
    mesh = f"mkdir grid; {write} > grid/big; echo cells = 0"
    solve = f'set -e; {write} | cmp - grid/big; echo "f = $(wc -c < grid/big)"; echo g = 0'
    process = _start(chained(LOG, mesh, solve, budget={"trials": 1}, objectives={"f": "f"}), "big")
    most = 0
    while process.poll() is None:
        for each in psutil.process_iter():
            with suppress(psutil.Error):
                if each.pid == process.pid or each.name().startswith("ray::"):
                    memory = each.memory_info()
                    most = max(most, memory.rss - memory.shared)
        time.sleep(0.2)
    assert modco.resume("big", workers=0).front[0].objectives["f"] == GIGABYTE
    print(f"The largest of the coordinator and the workers held {most / 1e6:.0f} MB")
    assert 0 < most < 0.4 * GIGABYTE
