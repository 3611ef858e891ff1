"""A run on a node whose memory monitor strikes early. It needs the host that `testbed.play` gives it."""

import json
import subprocess
import sys

from ray._common.utils import get_system_memory
from ray._private.utils import get_used_memory

from modco.workers._pool import Finished, Lost
from tests.workers.harness import Rig, shell, wait_until
from tests.workers.ray.testbed import ADDRESS, DISK, Testbed

HEADROOM = 2 * 2**30
"""For Ray itself and the rest of the machine."""
HOG = f"import time; held = b'x' * {3 * HEADROOM // 2}; time.sleep(600)"
JOB = """
seed = 1
variables.x = { values = [1, 2] }
objectives.y = { minimize = "y" }
algorithm.population = 8
budget.generations = 1
stages = [{ name = "solver", command = ["sh", "solver.sh", "{{ x }}"], files = ["solver.sh"], outputs = ["y"] }]
"""
SOLVER = f"""
case $1 in
    1*) mkdir {DISK}/first && sleep 600; echo y = 1;;
    2*) until [ -e {DISK}/first ]; do sleep 0.1; done; {sys.executable} -c "{HOG}";;
esac
"""
"""The innocent design gives a result only once it has been killed."""


def short_of_memory():
    cluster = Testbed()
    cluster.start_head()
    threshold = (get_used_memory() + HEADROOM) / get_system_memory()
    cluster.start_node("ash", "--num-cpus=2", RAY_memory_usage_threshold=str(threshold))
    only_the_design_that_fills_the_node_fails()
    a_strangers_memory_blames_no_design(cluster)


def only_the_design_that_fills_the_node_fails():
    (DISK / "job.toml").write_text(JOB)
    (DISK / "solver.sh").write_text(SOLVER)
    subprocess.run(["modco", "run", DISK / "job.toml", "--id=hungry", f"--ray={ADDRESS}"], check=True)
    result = json.loads(subprocess.check_output(["modco", "status", "hungry", "--json"]))
    assert (result["counts"]["simulations"], result["counts"]["failed"]) == (2, 1)


def a_strangers_memory_blames_no_design(cluster):
    stage = shell(f"touch {DISK}/running; until [ -e {DISK}/go ]; do sleep 0.1; done; echo y = 1", cpus=2)
    with Rig(DISK / "unused", address=ADDRESS) as rig:
        rig.start(stage, alone=True)
        wait_until((cluster.disk_of("ash") / "running").exists)
        with subprocess.Popen([sys.executable, "-c", HOG]) as stranger:
            try:
                lost = rig.report()
                assert isinstance(lost, Lost) and not lost.suspect
                assert lost.reason == "Ray killed the worker because its node ran low on memory."
                rig.start(stage, alone=True)
                warning = "die as they start. Ray killed the worker because its node ran low on memory."
                wait_until(lambda: warning in rig.pool.capacity_for(stage).warning)
            finally:
                stranger.kill()
        (cluster.disk_of("ash") / "go").touch()
        assert isinstance(rig.report(), Finished)
