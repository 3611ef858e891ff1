"""Kills by Ray's memory monitor."""

import pytest

from modco.workers._ray import Cluster
from tests.workers.harness import ECHO
from tests.workers.ray.fake_ray import FakeRay
from tests.workers.ray.memory_scene import short_of_memory
from tests.workers.ray.testbed import needs_namespaces, play


def cluster(**cpus):
    return FakeRay(Cluster(None), **{name: {"CPU": count} for name, count in cpus.items()})


def place(ray, stage=ECHO, **options):
    """The worker that a new task gets."""
    task = ray.start(stage, alone=True, **options)
    ray.tick(10)
    return ray.hired[ray.running[task]]


def kill(ray, stage=ECHO, **options):
    """The cores that were reserved for the task, and whether it is blamed."""
    worker = place(ray, stage, **options)
    ray.kill(worker.worker, for_memory=True)
    (lost,) = ray.news()
    return worker.resources["CPU"], lost.suspect


def test_a_design_is_blamed_only_once_it_has_had_a_node_to_itself():
    ray = cluster(ash=6)
    assert [kill(ray) for _ in range(5)] == [(1, False), (2, False), (4, False), (6, True), (6, True)]


def test_a_node_that_may_have_been_short_already_proves_nothing():
    ray = cluster(ash=1)
    assert kill(ray) == (1, False)
    assert place(ray).on_probation


def test_other_designs_and_later_runs_are_placed_as_before():
    ray = cluster(ash=8)
    kill(ray)
    assert "node ash ran low on memory. Set `memory`" in ray.scheduler.capacity_for(ECHO).warning
    assert place(ray, x=1.0).resources == {"CPU": 1}
    ray.scheduler.forget("run")
    assert place(ray).resources == {"CPU": 1}
    assert ray.scheduler.capacity_for(ECHO).warning == ""


def test_a_repeat_asks_for_no_more_than_a_node_that_suits_it_has():
    ray = FakeRay(Cluster(None), ash={"CPU": 2, "GPU": 1}, birch={"CPU": 16})
    stage = ECHO.with_keys(gpus=1)
    assert [kill(ray, stage) for _ in range(3)] == [(1, False), (2, True), (2, True)]


def test_idle_workers_make_way_for_a_repeat():
    ray = cluster(ash=2)
    neighbour = ray.start(ECHO, x=1.0)
    kill(ray)
    ray.finish(neighbour)
    assert place(ray).resources == {"CPU": 2}


@pytest.mark.slow
@needs_namespaces
def test_with_rays_own_monitor():
    assert play(short_of_memory, timeout=600).returncode == 0
