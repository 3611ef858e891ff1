from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modco.workers._pool import Broken, Finished, Lost, Resized
from modco.workers._ray import Cluster, Machine, sites
from modco.workers._ray.bans import BAN_SECONDS
from modco.workers._ray.messages import CreateActor, Ready, Refused, Share, Simulate
from modco.workers._ray.scaling import IDLE_SECONDS, STARVED_SECONDS
from modco.workers._ray.scheduler import MOST_FAILED_STARTS, UNPLACED_SECONDS
from tests.workers.harness import ECHO
from tests.workers.ray.fake_ray import FakeRay


def needing(**needs):
    return ECHO.with_keys(**needs)


NARROW, WIDE, ON_GPU = needing(cpus=1), needing(cpus=4), needing(gpus=1)


def cluster(workers=None, **cpus):
    return FakeRay(Cluster(workers), **{name: {"CPU": count} for name, count in cpus.items()})


@pytest.mark.parametrize(
    ("workers", "cpus", "limit", "weight"),
    [
        (None, 1, 8, 1),
        (None, 3, 2, 3),
        (None, 0.1, 80, 0.1),
        (None, 0, 160, 0.05),
        (None, 16, 1, 8),
        (20, 16, 20, 1),
    ],
)
def test_room_on_eight_cores(monkeypatch, workers, cpus, limit, weight):
    monkeypatch.setattr(sites, "usable_cores", lambda: 8)
    room = FakeRay(Machine(workers), here={}).scheduler.capacity_for(needing(cpus=cpus))
    assert (room.limit, room.weight) == (limit, weight)
    assert ("one at a time" in room.warning) == (limit == 1)


@pytest.mark.parametrize("site", [Machine, Cluster])
@pytest.mark.parametrize(("cpus", "at_once"), [(0.25, 8), (0, 40)])
def test_light_stages_run_more_simulations_than_there_are_cores(monkeypatch, site, cpus, at_once):
    monkeypatch.setattr(sites, "usable_cores", lambda: 2)
    ray, stage = FakeRay(site(None), here={"CPU": 2.0001}), needing(cpus=cpus)
    for _ in range(ray.scheduler.capacity_for(stage).limit):
        ray.start(stage)
    ray.tick()
    assert len(ray.running) == at_once


def test_a_machines_gpus_and_memory_limit_a_stage():
    ray = FakeRay(Machine(8), here={"GPU": 2, "memory": 10e9})
    assert ray.scheduler.capacity_for(ON_GPU).limit == 2
    assert ray.scheduler.capacity_for(needing(memory=3 * 10**9)).limit == 3
    assert "has memory = 10 GB" in ray.scheduler.capacity_for(needing(memory=11 * 10**9)).warning


def test_many_slots_share_a_few_workers_evenly():
    ray = FakeRay(Machine(64), here={})
    for _ in range(8):
        ray.start(NARROW)
    ray.tick(2 * IDLE_SECONDS)
    assert [(worker.slots, worker.busy) for worker in ray.scheduler.workers()] == [(16, 2)] * 4


def test_a_simulator_is_shared_once_and_introduced_until_a_worker_has_used_it():
    ray = FakeRay(Machine(1), here={})
    for _ in range(3):
        ray.finish(ray.start(NARROW))
    assert len(ray.sent(Share)) == 1
    assert [command.introduce for command in ray.sent(Simulate)] == [True, False, False]
    ray.scheduler.forget("run")
    assert not ray.shared


@pytest.mark.parametrize("stage", [NARROW, WIDE, needing(cpus=3)])
def test_a_cluster_is_asked_for_more_than_fits(stage):
    ray = cluster(ash=8, birch=4)
    room = ray.scheduler.capacity_for(stage)
    assert room.limit * room.weight <= ray.scheduler.capacity
    for _ in range(room.limit):
        ray.start(stage)
    ray.tick(2 * IDLE_SECONDS)
    assert len(ray.running) == 8 // stage.requirements.cpus + 4 // stage.requirements.cpus
    assert len(ray.running) < len(ray.hired) == len(ray.sent(CreateActor)) == room.limit


def test_workers_sets_the_demand_on_a_cluster():
    scheduler = cluster(workers=100, ash=8).scheduler
    assert (scheduler.capacity_for(WIDE).limit, scheduler.capacity, scheduler.slots) == (100, 100, 8)


def test_a_task_takes_the_first_worker_that_is_free_or_new():
    ray = cluster(ash=1)
    first, second, third = (ray.start(NARROW) for _ in range(3))
    ray.tick()
    ray.finish(first)
    assert ray.node_of(second) == "ash"
    ray.reports.clear()
    ray.nodes["birch"] = {"CPU": 1}
    ray.tick()
    assert ray.node_of(third) == "birch"
    assert ray.reports == [Resized()]


def test_idle_workers_and_stale_demand_are_given_back():
    ray = cluster(ash=2)
    tasks = [ray.start(NARROW) for _ in range(4)]
    ray.tick()
    for task in tasks[:3]:
        ray.finish(task)
    ray.tick(IDLE_SECONDS + 1)
    assert list(ray.hired) == [ray.running[tasks[3]]]


def test_a_wide_task_gets_a_node_from_a_stream_of_narrow_ones():
    ray = cluster(ash=4, birch=4)
    for _ in range(10):
        ray.start(NARROW)
    ray.tick()
    wide = ray.start(WIDE)
    for _ in range(STARVED_SECONDS + 12):
        ray.finish(min(task for task in ray.running if task != wide))
        ray.start(NARROW)
        ray.tick()
    assert sorted(Counter(map(ray.node_of, ray.running)).values()) == [1, 4]
    assert wide in ray.running


def test_clearing_a_node_does_not_stop_growth_elsewhere():
    ray = FakeRay(Cluster(None), ash={"CPU": 1, "GPU": 1})
    _, _, later = ray.start(NARROW), ray.start(ON_GPU), ray.start(NARROW)
    ray.tick(STARVED_SECONDS + 2)
    ray.nodes["birch"] = {"CPU": 1}
    ray.tick(2)
    assert ray.node_of(later) == "birch"


def test_an_unplaceable_task_is_handed_back_but_its_demand_stays():
    ray = cluster(ash=2)
    task = ray.start(WIDE)
    ray.tick(UNPLACED_SECONDS + 1)
    (lost,) = ray.news()
    assert (lost.task, lost.fatal, lost.suspect) == (task, False, False)
    assert "waits for a node with cpus = 4" in lost.reason
    ray.start(WIDE)
    ray.tick(IDLE_SECONDS + 1)
    assert len(ray.sent(CreateActor)) == len(ray.hired) == 1


def test_a_node_with_trouble_is_left_out_for_one_stage_and_tried_again_later():
    ray = cluster(ash=1)
    task = ray.start(NARROW)
    ray.tick()
    ray.finish(task, "The disk is full.")
    assert ray.news() == [Lost(task, "ash:0", "The disk is full.", suspect=False)]
    assert "leaves out node ash. The disk is full." in ray.scheduler.capacity_for(NARROW).warning
    again, other = ray.start(NARROW), ray.start(ECHO)
    assert list(ray.running) == [other] and again not in ray.running
    ray.tick(BAN_SECONDS)
    assert ray.scheduler.capacity_for(NARROW).warning == ""


@pytest.mark.parametrize("site", [Machine(1), Cluster(None)])
def test_workers_that_keep_dying_as_they_start_are_reported(site):
    ray = FakeRay(site, here={"CPU": 1}, starts_workers=False)
    ray.start(NARROW)
    for _ in range(MOST_FAILED_STARTS):
        assert not ray.news()
        ray.tick()
        ray.kill(*ray.hired)
    assert "die as they start" in ray.scheduler.capacity_for(NARROW).warning
    assert [type(report) for report in ray.news()] == ([] if site.is_cluster else [Broken])


def test_needs_that_ray_refuses_stop_the_run():
    ray = cluster(ash=4)
    task = ray.start(needing(gpus=1.5))
    ray.tell(Refused(*ray.hired, "whole numbers"))
    (lost,) = ray.news()
    assert lost.task == task and lost.fatal and "whole numbers" in lost.reason
    assert not ray.hired


def test_a_local_worker_that_cannot_load_breaks_the_pool():
    ray = FakeRay(Machine(1), here={}, starts_workers=False)
    ray.tell(Ready(*ray.hired, "here", "here", 1, "It has modco 9."))
    (broken,) = ray.news()
    assert isinstance(broken, Broken) and "modco 9" in broken.reason


STEPS = st.lists(
    st.tuples(
        st.sampled_from(["start", "start", "start", "tick", "finish", "trouble", "kill", "cancel", "forget"]),
        st.integers(0, 1000),
    ),
    min_size=10,
    max_size=80,
)


@settings(max_examples=60)
@given(on_cluster=st.booleans(), steps=STEPS)
def test_every_task_reports_once_unless_it_is_cancelled(on_cluster, steps):
    nodes = {"ash": {"CPU": 4, "GPU": 1}, "birch": {"CPU": 2}} if on_cluster else {"here": {"GPU": 1}}
    ray = FakeRay(Cluster(None) if on_cluster else Machine(6), **nodes)
    awaited = {}

    def hear():
        for report in ray.news():
            assert isinstance(report, Finished | Lost)
            del awaited[report.task]

    for step, number in steps:
        run = f"run{number % 2}"
        running, placed = list(ray.running), list(ray.placed)
        if step == "start":
            awaited[ray.start([NARROW, WIDE, ON_GPU][number % 3], alone=number % 5 == 0, run=run)] = run
        elif step == "tick":
            ray.tick(1 + number % 5)
        elif step == "finish" and running:
            ray.finish(running[number % len(running)])
        elif step == "trouble" and running:
            ray.finish(running[number % len(running)], "No such program.")
        elif step == "kill" and placed:
            ray.kill(placed[number % len(placed)])
        elif step == "cancel" and awaited:
            task = list(awaited)[number % len(awaited)]
            ray.scheduler.cancel(task)
            del awaited[task]
        elif step == "forget":
            ray.scheduler.forget(run)
            awaited = {task: owner for task, owner in awaited.items() if owner != run}
        hear()

    deadline = ray.now + 1000
    while awaited or ray.running:
        assert ray.now < deadline, "a task is stuck"
        for task in list(ray.running):
            ray.finish(task)
        ray.tick()
        hear()
    ray.tick(IDLE_SECONDS + 2)
    assert len(ray.hired) == (0 if on_cluster else 3)
