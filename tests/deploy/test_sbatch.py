"""deploy/modco.sbatch under a real Slurm, on two nodes that each fit one simulation of two MPI ranks."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests import needs
from tests.slurm import NODES, Slurm
from tests.workers.harness import wait_until
from tests.workers.ray.testbed import IMPORT_PATH, RAY_FOR_NODES, ROOT, STUCK_AGENTS

pytestmark = [pytest.mark.slow, needs.slurm, needs.program("mpirun", "openmpi-bin")]

SIMULATIONS = 8
JOB = f"""
seed = 1
variables.x = {{ min = 0, max = 1 }}
objectives.y = {{ minimize = "y" }}
algorithm.population = {SIMULATIONS}
budget.simulations = {SIMULATIONS}

[[stages]]
name = "solver"
command = ["sh", "-e", "solver.sh", "{{{{ x }}}}"]
files = ["solver.sh"]
outputs = ["y"]
cpus = 2
"""
SOLVER = """
node=$(cat "$TMPDIR/name")
ranks=$(mpirun -np 2 sh -c 'echo "$(cat "$TMPDIR/name"):$OMPI_COMM_WORLD_RANK"' | sort | xargs)
test "$ranks" = "$node:0 $node:1"
if [ "$MODCO_TRIAL" -ge 3 ]; then
    touch "$HOME/waiting-on-$node"
    until [ -e "$HOME/go" ]; do sleep 0.1; done
fi
echo "$MODCO_TRIAL" >> "$HOME/done"
echo "y = $1"
"""
"""Fails unless both ranks run on its own node. The first trials finish, and the others wait for the test."""


class Site:
    """A user's home, and the cluster."""

    def __init__(self, slurm, home):
        self.slurm, self.home = slurm, home
        (home / "job.toml").write_text(JOB)
        (home / "solver.sh").write_text(SOLVER)
        for node in NODES:
            (slurm.disk_of(node) / "name").write_text(node)
        # These keep Ray on loopback.
        (home / "ray_bootstrap_config.yaml").write_text("{}")
        (home / "bin").mkdir()
        (home / "bin/ray").write_text(f"#!{sys.executable}{RAY_FOR_NODES.format(address='127.0.0.1')}")
        (home / "bin/ray").chmod(0o755)
        self._variables = {
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:1",
            "HOME": str(home),
            "PATH": f"{home}/bin:{Path(sys.executable).parent}:{slurm.environment['PATH']}",
            "PYTHONPATH": f"{home}/bin:{IMPORT_PATH}",
            "TMPDIR": str(slurm.scratch),
            "RAY_TMPDIR": str(slurm.scratch),
            # The machine may have one core. Slots that come from Slurm would overrule this.
            "OMPI_MCA_orte_set_default_slots": "2",
        }

    def submit(self, job="job.toml"):
        options = ["--nodes=2", f"--chdir={self.home}", f"--output={self.home}/output"]
        self.id = self.slurm.submit(*options, ROOT / "deploy/modco.sbatch", "wing", job, **self._variables)

    def wait_for_both_nodes(self):
        wait_until(lambda: len(list(self.home.glob("waiting-on-*"))) == 2 or not self.slurm.queue())
        assert self.slurm.queue(), self.output()
        assert all(map(self.ray_folders, NODES))

    def ending(self, nodes=NODES):
        """The job's state and exit code, once it has left nothing on those nodes."""
        wait_until(lambda: not self.slurm.queue())
        wait_until(lambda: not self.slurm.processes(), 10)
        assert [folder for node in nodes for folder in self.ray_folders(node)] == [], self.output()
        return self.field("JobState"), self.field("ExitCode")

    def field(self, name):
        return re.search(rf" {name}=(\S+)", self.slurm.run("scontrol", "show", "job", self.id))[1]

    def ray_folders(self, node):
        return list(self.slurm.disk_of(node).glob("ray*"))

    def status(self):
        modco = Path(sys.executable).with_name("modco")
        status = json.loads(subprocess.check_output([modco, "status", "wing", "--json"]))
        return status["state"], status["counts"]["simulations"], status["counts"]["failed"]

    def done(self):
        return sorted(map(int, (self.home / "done").read_text().split()))

    def output(self):
        return (self.home / "output").read_text()


@pytest.fixture
def site(tmp_path):
    with Slurm(cpus=2, KillWait=30) as slurm:
        yield Site(slurm, tmp_path)


def test_a_run_outlasts_slow_agents_and_a_lost_node(site):
    (site.home / "bin/sitecustomize.py").write_text(STUCK_AGENTS)
    site.submit()
    site.wait_for_both_nodes()
    assert len(list(site.home.glob("bin/stuck-*"))) == 4
    assert site.field("MinMemoryNode") == "0"
    head = site.field("BatchHost")
    (other,) = set(NODES) - {head}
    site.slurm.take_down(other)
    (site.home / "go").touch()
    assert site.ending([head]) == ("COMPLETED", "0:0"), site.output()
    assert site.field("Restarts") == "0"
    assert site.status() == ("finished", SIMULATIONS, 0)


def test_a_job_that_loses_its_first_node_is_requeued_and_resumes(site):
    site.submit()
    site.wait_for_both_nodes()
    head = site.field("BatchHost")
    (other,) = set(NODES) - {head}
    site.slurm.take_down(head)
    (site.home / "go").touch()
    site.slurm.bring_back(head)
    wait_until(lambda: site.field("JobState") == "PENDING")
    site.slurm.run("scontrol", "update", f"JobId={site.id}", "StartTime=now")  # Else in two minutes.
    assert site.ending([other]) == ("COMPLETED", "0:0"), site.output()
    assert site.status() == ("finished", SIMULATIONS, 0)
    assert site.done().count(0) == 1


def test_the_same_line_resumes_a_run_that_ran_out_of_time(site):
    site.submit()
    site.wait_for_both_nodes()
    # The warning is now due. Slurm looks every 30 s.
    site.slurm.run("scontrol", "update", f"JobId={site.id}", "TimeLimit=2")
    assert site.ending() == ("FAILED", "130:0"), site.output()
    assert site.status() == ("interrupted", len(site.done()), 0)

    (site.home / "go").touch()
    site.submit()
    assert site.ending() == ("COMPLETED", "0:0"), site.output()
    assert site.status() == ("finished", SIMULATIONS, 0)
    assert site.done() == list(range(SIMULATIONS))


def test_scancel_leaves_nothing_and_fails_no_design(site):
    site.submit()
    site.wait_for_both_nodes()
    site.slurm.run("scancel", site.id)
    assert site.ending()[0] == "CANCELLED"
    assert site.status() == ("interrupted", len(site.done()), 0)


def test_a_wrong_job_keeps_its_exit_code(site):
    site.submit("missing.toml")
    assert site.ending() == ("FAILED", "2:0"), site.output()
