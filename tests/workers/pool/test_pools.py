"""What every pool promises, on the in-process pool and on embedded Ray."""

import os
import threading

import psutil
import pytest

from modco.simulators._common import File
from modco.workers._factory import open_pool
from modco.workers._pool import Lost, PoolError
from tests.workers.harness import (
    ECHO,
    SQUARE,
    Rig,
    is_gone,
    process_in,
    shell,
    simulator,
    sleeper,
    wait_until,
)


@pytest.fixture(scope="module")
def on_ray(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MODCO_TOKEN", "secret")
        patch.setenv("RAY_ADDRESS", "127.0.0.1:1")
        rig = Rig(tmp_path_factory.mktemp("work"), workers=2)
    with rig:
        yield rig


@pytest.fixture
def in_process(tmp_path):
    with Rig(tmp_path, workers=0) as rig:
        yield rig


@pytest.fixture(params=["in_process", "on_ray"])
def rig(request):
    return request.getfixturevalue(request.param)


def test_commands_and_functions_give_their_outputs(rig):
    assert rig.outputs(ECHO, 1.5, -2) == [1.5, -2]
    assert rig.outputs(SQUARE, 3, 4) == [9, 16]


def test_a_function_object_travels(rig):
    offset = 10
    assert rig.outputs(simulator("model", python=lambda v: {"y": v["x"] + offset}), 1, run="f") == [11]


def test_more_tasks_than_slots_each_report_once(rig):
    started = {rig.start(SQUARE, x): x for x in range(30)}
    reports = [rig.report() for _ in started]
    assert {report.task: report.attempt.outputs[0, 0] for report in reports} == {
        task: x**2 for task, x in started.items()
    }
    assert not any(worker.busy for worker in rig.pool.workers())


def test_a_failing_design_is_a_result(rig):
    rig.start(shell("echo diverged; exit 3"))
    note = rig.report().attempt.notes[0]
    assert note.verdict == "failed"
    assert "diverged" in note.log
    assert note.folder.startswith(str(rig.work))


def test_a_missing_program_is_fatal_and_not_the_designs_fault(rig):
    rig.start(ECHO.with_keys(command=["no-such-solver"]))
    report = rig.report()
    assert isinstance(report, Lost)
    assert report.fatal and not report.suspect
    assert "no-such-solver" in report.reason


def test_cancel_kills_the_simulator_and_silences_the_task(rig, tmp_path):
    task = rig.start(sleeper(tmp_path / "pid"))
    simulator = process_in(tmp_path / "pid")
    assert sum(worker.busy for worker in rig.pool.workers()) == 1
    rig.pool.cancel(task)
    wait_until(lambda: is_gone(simulator))
    assert rig.outputs(ECHO, 5) == [5]


def test_cancelling_at_once_frees_the_slots(rig, tmp_path):
    for _ in range(6):
        rig.pool.cancel(rig.start(sleeper(tmp_path / "pid")))
    assert rig.outputs(ECHO, 5) == [5]
    wait_until(lambda: not any(worker.busy for worker in rig.pool.workers()))


def test_a_forgotten_run_can_go_on(rig):
    assert rig.outputs(SQUARE, 2, run="paused") == [4]
    rig.pool.forget("paused")
    assert rig.outputs(SQUARE, 3, run="paused") == [9]


def test_forgetting_a_run_ends_its_python_processes(on_ray):
    stage = simulator("model", python=lambda v: {"y": os.getpid()})
    host = psutil.Process(int(on_ray.outputs(stage, run="over")[0]))
    on_ray.pool.forget("over")
    wait_until(lambda: is_gone(host))


def test_slots_run_side_by_side(on_ray, tmp_path):
    meet = shell(
        f"touch {tmp_path}/$$; until [ $(ls {tmp_path} | wc -l) = 2 ]; do sleep 0.05; done; echo y=1"
    )
    for _ in range(2):
        on_ray.start(meet)
    assert [on_ray.report().attempt.outputs[0, 0] for _ in range(2)] == [1, 1]


@pytest.mark.slow
def test_a_file_larger_than_the_object_store_arrives(on_ray):
    size = 110 * 2**20
    stage = shell("echo y = $(wc -c < mesh)", files={"mesh": File(bytes(size))}, keep="none")
    assert on_ray.outputs(stage, run="large") == [size]
    on_ray.pool.forget("large")


def test_simulators_keep_our_priority_and_see_no_token(on_ray):
    assert on_ray.outputs(shell("echo y = $(nice)")) == [os.nice(0)]
    assert on_ray.outputs(shell("echo y = $(env | grep -c -E '^(MODCO|RAY)_.*TOKEN')")) == [0]


def test_work_that_this_machine_cannot_take_is_refused_with_the_reason(on_ray):
    stage = ECHO.with_keys(resources={"fpga": 1})
    assert "needs fpga = 1, and this machine has fpga = 0" in on_ray.pool.capacity_for(stage).warning
    on_ray.start(stage)
    report = on_ray.report()
    assert report.fatal and "fpga" in report.reason


def test_a_stage_that_declares_memory_runs(on_ray):
    assert on_ray.outputs(ECHO.with_keys(memory=2**20), 7) == [7]


def test_closing_does_not_wait_for_a_call_that_cannot_be_killed(tmp_path):
    entered, released = threading.Event(), threading.Event()

    def hang(values):
        entered.set()
        released.wait()
        return {"y": 1}

    with Rig(tmp_path, workers=0) as rig:
        rig.start(simulator("model", python=hang))
        assert entered.wait(60)
    released.set()
    assert rig.reports.empty()


def test_closing_in_process_ends_the_simulator(tmp_path):
    with Rig(tmp_path, workers=0) as rig:
        rig.start(sleeper(tmp_path / "pid"))
        simulator = process_in(tmp_path / "pid")
    assert is_gone(simulator)


@pytest.mark.parametrize("address", ["head", "ray://127.0.0.1:10001", "127.0.0.1:port", ":6379"])
def test_a_malformed_address_says_what_to_give(address):
    with pytest.raises(PoolError, match="HOST:PORT"):
        open_pool(print, workers=None, address=address)


def test_a_negative_number_of_workers_is_refused():
    with pytest.raises(PoolError, match="-1 workers"):
        open_pool(print, workers=-1, address=None)
