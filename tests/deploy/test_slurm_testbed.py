"""The faults that the testbed offers must be real ones, or tests that survive them show nothing."""

import subprocess

import pytest

from tests import needs
from tests.slurm import Slurm
from tests.workers.harness import is_gone, wait_until

pytestmark = [pytest.mark.slow, needs.slurm]


def test_slurm_sees_each_fault_and_nothing_outlives_the_testbed():
    def start(*options):
        job = slurm.submit("--no-requeue", *options, "--wrap=setsid sleep 600 & sleep 600")
        wait_until(lambda: [process.name() for process in slurm.processes()].count("sleep") == 2)
        return job, slurm.processes()

    with Slurm(MessageTimeout=2) as slurm:
        job, processes = start("--nodelist=n2")
        slurm.stop_controller()
        assert subprocess.run(["squeue"], env=slurm.environment, capture_output=True).returncode != 0
        slurm.start_controller()
        assert slurm.jobs() == {job: "RUNNING"}

        slurm.take_down("n2")
        assert all(map(is_gone, processes))
        wait_until(lambda: slurm.jobs()[job] == "NODE_FAIL")
        slurm.bring_back("n2")

        job, _ = start("--nodelist=n2")
        urgent = slurm.preempt(seconds=0)
        wait_until(lambda: slurm.jobs()[urgent] == "COMPLETED")
        assert slurm.jobs()[job] == "PREEMPTED"

        _, processes = start()
    assert all(map(is_gone, processes))
    assert not slurm.folder.exists()
