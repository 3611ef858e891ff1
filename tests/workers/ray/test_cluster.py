import pytest

from tests import needs
from tests.workers.ray.cluster_scenes import badly_installed_cluster, uneven_cluster
from tests.workers.ray.handover_scene import files_between_nodes
from tests.workers.ray.ordeal import ordeal
from tests.workers.ray.testbed import needs_namespaces, play

pytestmark = [pytest.mark.slow, needs_namespaces]


@pytest.mark.parametrize("scene", [uneven_cluster, badly_installed_cluster, files_between_nodes])
def test_the_pool_on_a_cluster(scene):
    assert play(scene, timeout=900).returncode == 0


@needs.program("ngspice")
def test_a_run_on_a_cluster_that_breaks_equals_one_on_one_machine():
    assert play(ordeal, True, timeout=900).returncode == 0
