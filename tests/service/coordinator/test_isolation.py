"""An exception in one run fails that run alone."""

import pytest

import modco
from modco.service._coordinator import Run
from modco.service._coordinator.pipeline import Pipeline
from modco.service._coordinator.stage_queue import StageQueue
from modco.service._engine import Session, session
from modco.service._engine.searcher import Searcher
from modco.service._queries import Archive
from tests.service.coordinator.rig import HeldPool, Rig

PLACES = {
    "capacity": (HeldPool, "capacity_for", lambda _, simulator: simulator.name),
    "start": (HeldPool, "start", lambda _, task: task.batch.run),
    "dispatch": (StageQueue, "next_batch", lambda queue, *_: queue.simulator.name),
    "finish": (StageQueue, "finish", lambda queue, *_: queue.simulator.name),
    "deliver": (
        Pipeline,
        "deliver",
        lambda pipeline, _, results: results and pipeline.queues[0].simulator.name,
    ),
    "advance": (Run, "advance", lambda run: run.id),
    "searched": (Run, "searched", lambda run, _: run.id),
    "next search": (Run, "next_search", lambda run, _: run.id),
    "pending": (Searcher, "pending", lambda searcher: searcher._run),
    "record": (Session, "record", lambda own, _: own.folder.id),
    "status": (session, "status_of", lambda run, _: run.pipeline.simulations and run.id),
}
"""Where it is raised, and the run or stage that a call concerns."""


def job(name):
    return modco.Job(
        seed=1,
        variables={"x": {"min": 0, "max": 1}},
        stages=[{"name": name, "python": lambda design: {"f": design["x"]}, "outputs": ["f"]}],
        objectives={"f": "f"},
        algorithm={"name": "gde3", "population": 4},
        budget={"generations": 2},
    )


@pytest.mark.parametrize("place", PLACES)
def test_the_other_run_finishes_and_the_failed_one_can_be_resumed(place, monkeypatch, caplog):
    owner, name, concerned = PLACES[place]
    original = getattr(owner, name)

    def faulty(*arguments, **options):
        if concerned(*arguments) == "bad":
            raise OverflowError("too small")
        return original(*arguments, **options)

    rig = Rig(3)
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, faulty)
        rig.submit("good", job("good"))
        rig.submit("bad", job("bad"))
        rig.drain()
    good, bad = (Archive(rig.home).status(run) for run in ("good", "bad"))
    assert (good.state, bad.state, bad.reason) == ("finished", "failed", "error")
    assert "too small" in bad.error and "OverflowError: too small" in caplog.text
    assert rig.loop.coordinator.load == 0
    if place == "deliver":
        assert bad.counts.simulations == len(Archive(rig.home).trial("bad", 0).attempts) == 1
    rig.resume("bad")
    rig.drain()
    assert Archive(rig.home).status("bad").counts == good.counts
