"""Runs and services on machines that share a home but not their locks."""

import json
import os
import signal

import pytest

import modco
from modco.service._common import Home
from modco.service._coordinator import End, Ending
from modco.service._journal import database
from modco.service._queries import Archive
from modco.service._runs import Runs
from modco.simulators._stages import HANDLES, handles_in
from tests.service.coordinator.rig import Rig
from tests.service.jobs import ANSWER, essence, held, shell_data
from tests.service.nodes import Nodes
from tests.service.processes import TOKEN, Service, saved, simulations_of
from tests.workers.harness import PATIENCE, wait_until


@pytest.fixture
def nodes(tmp_path):
    return Nodes(tmp_path)


def unbroken():
    return essence(modco.run(shell_data(ANSWER), workers=0))


def start_held(family, tmp_path):
    process = family.start("run", saved(held(tmp_path / "gate"), tmp_path), "--id", "r", "--workers", 0)
    wait_until(lambda: simulations_of(Archive(Home()), "r") == 10)
    return process


@pytest.mark.parametrize("event", ["result", "cancel"])
def test_a_run_that_was_taken_over_leaves_the_new_owners_files_alone(event, nodes):
    with nodes.on("a", 1e5):
        rig = Rig(2)
        rig.submit("r", modco.Job(**shell_data(ANSWER, stage={"linger": "1h"})))
    folder = Home().find("r")
    with nodes.on("b", 0.2):
        lock = folder.lock()
    (folder.work / HANDLES / "theirs").mkdir()
    folder.request("pause")
    rig.now += 60
    if event == "cancel":
        rig.send(End("r", Ending("cancelled")))
    else:
        rig.settle()
    assert "taken over on b" in rig.loop.losses["r"]
    assert not rig.sessions
    assert [handle.name for handle in handles_in(folder.work)] == ["theirs"]
    assert folder.reserve.exists()
    assert folder.take_request() == "pause"
    lock.close()


def test_a_run_whose_machine_has_just_died_is_cancelled_and_not_only_asked_to(nodes):
    with nodes.on("a", 1e5):
        rig = Rig(2)
        rig.submit("r", modco.Job(**shell_data(ANSWER)))
    with nodes.on("b", 0.5):
        assert Runs(Home()).cancel("r").state == "cancelled"
    rig.crash()


def test_a_status_is_read_again_if_another_machine_changed_the_journal_meanwhile(nodes, monkeypatch):
    def read_and_touch(*arguments):
        os.utime(Home().find("r").journal, (1, 1))
        return text_of(*arguments)

    with nodes.on("a"):
        modco.run(shell_data(ANSWER), workers=0, id="r")
    text_of = database.text_of
    monkeypatch.setattr(database, "text_of", read_and_touch)
    with nodes.on("b"):
        assert Archive(Home()).status("r").state == "finished"


@pytest.mark.slow
def test_another_machine_can_follow_and_stop_a_run_but_not_take_it(nodes, tmp_path):
    with nodes.family("a") as a, nodes.family("b", 20, MODCO_TOKEN=TOKEN) as b:

        def ask(*arguments):
            return "".join(b.start(*arguments).communicate(timeout=PATIENCE))

        process = start_held(a, tmp_path)
        assert json.loads(ask("list", "--json"))["items"][0]["state"] == "running"
        assert json.loads(ask("result", "r", "--json"))["front"]
        assert "running on a" in ask("resume", "r", "--workers", 0)
        assert "running on a" in ask("delete", "r")
        with nodes.on("b"):
            service = Service(b, "--workers", 0)
        assert service.client.pause("r").reason == "pausing"
        assert service.client.cancel("r").state == "cancelled"
        assert process.wait(PATIENCE) == 130
        (tmp_path / "gate").touch()
        service.client.resume("r")
        assert essence(service.finished("r")) == unbroken()


@pytest.mark.slow
def test_a_suspended_writer_is_replaced_and_stops_when_it_wakes(nodes, tmp_path):
    with nodes.family("a") as a, nodes.family("b") as b:
        first = start_held(a, tmp_path)
        first.send_signal(signal.SIGSTOP)
        second = b.start("resume", "r", "--workers", 0, "--json")
        assert any("Run r" in line for line in second.stderr)
        first.send_signal(signal.SIGCONT)
        (tmp_path / "gate").touch()
        errors = first.communicate(timeout=PATIENCE)[1]
        assert (first.returncode, "taken over on b" in errors, "Traceback" in errors) == (1, True, False)
        assert essence(json.loads(second.communicate(timeout=PATIENCE)[0])) == unbroken()


@pytest.mark.slow
def test_a_service_that_comes_back_under_another_name_resumes_and_the_old_one_stops(nodes, tmp_path):
    with nodes.family("a", MODCO_TOKEN=TOKEN) as a, nodes.family("b", MODCO_TOKEN=TOKEN) as b:
        with nodes.on("a"):
            old = Service(a, "--workers", 0)
        old.client.submit(held(tmp_path / "gate"), id="r")
        wait_until(lambda: simulations_of(old.client, "r") == 10)
        old.process.send_signal(signal.SIGSTOP)
        (tmp_path / "gate").touch()
        with nodes.on("b"):
            new = Service(b, "--workers", 0)
        old.process.send_signal(signal.SIGCONT)
        assert old.process.wait(PATIENCE) == 1
        assert "A service on b took over" in old.log.read_text()
        assert essence(new.finished("r")) == unbroken()
