import pytest

from tests import needs
from tests.service.detached.kills import MOMENTS, Ordeal
from tests.slurm import Slurm

pytestmark = [pytest.mark.slow, needs.program("mpirun", "openmpi-bin")]


@needs.slurm
def test_batch_jobs_survive_a_kill_at_every_step(tmp_path):
    with Slurm(cpus=2) as slurm:
        ordeal = Ordeal(tmp_path, slurm)
        ordeal.one_run([*MOMENTS["queue"]], seed=1, generations=2)
    assert ordeal.toll.is_clean, ordeal.toll
    assert ordeal.toll.kills.keys() == {*MOMENTS["queue"]}


def test_lingering_simulations_survive_a_kill_at_every_step(tmp_path):
    ordeal = Ordeal(tmp_path)
    ordeal.one_run([*MOMENTS["linger"]], seed=1, generations=1)
    assert ordeal.toll.is_clean, ordeal.toll
    assert ordeal.toll.kills.keys() == {*MOMENTS["linger"]}
