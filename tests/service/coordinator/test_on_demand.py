"""An async screened run asks for a trial only when a slot can take it."""

import pytest

import modco
from modco.algorithms._screening import Screened
from modco.service._coordinator import PAUSE, End, Ending
from modco.workers._pool import StageCapacity
from tests.service.coordinator.rig import HeldPool, Rig
from tests.service.jobs import short_form, two_stage_data

ASYNC = {"screening": True, "schedule": "async"}


def screened(simulations, **keys):
    return modco.Job(**short_form(seed=1, budget={"simulations": simulations}, run=ASYNC) | keys)


@pytest.fixture
def asks(monkeypatch):
    """Of each call: how many trials were asked for, and how many were out. They are drawn with no model."""
    calls = []

    def propose(self, count):
        calls.append((count, len(self.pending)))
        return self._trials(self._rng.random((count, len(self.problem.space))))

    monkeypatch.setattr(Screened, "_propose", propose)
    return calls


def held_by(rig, run):
    return sum(task.batch.run == run for task in rig.tasks.values())


def test_in_this_process_each_result_is_told_before_the_next_ask_and_none_is_left_over(asks):
    result = modco.run(screened(12), workers=0)
    assert (result.reason, result.counts.simulations, asks) == ("simulations", 12, [(1, 0)] * 12)
    assert modco.resume(result.id, workers=0, budget={"simulations": 14}).counts.simulations == 14
    assert asks == [(1, 0)] * 14


def test_one_slot_takes_a_trial_through_all_stages_before_the_next_is_asked_for(asks):
    result = modco.run(two_stage_data(run=ASYNC, budget={"simulations": 15}), workers=0)
    assert (result.reason, result.counts.simulations, set(asks)) == ("simulations", 15, {(1, 0)})


def test_all_free_slots_are_asked_for_at_once_as_far_as_the_budget_goes(asks):
    rig = Rig(32)
    rig.submit("a", screened(40))
    assert (asks, len(rig.tasks)) == ([(32, 0)], 32)
    rig.finish_together(sorted(rig.tasks)[:5])
    assert (asks[1:], len(rig.tasks)) == ([(5, 27)], 32)
    rig.finish_together(sorted(rig.tasks)[:10])
    rig.drain()
    assert (asks[2:], rig.sessions) == ([(3, 22)], {})


@pytest.mark.slow
def test_a_search_that_has_run_dry_is_asked_for_many_trials_at_once(asks):
    result = modco.run(screened(9, constraints={"never": "x + y >= 3"}), workers=0)
    assert (result.reason, set(asks[:50]), set(asks[51:])) == ("exhausted", {(1, 0)}, {(50, 0)})


def test_concurrency_bounds_what_is_asked_for(asks):
    rig = Rig(8)
    rig.submit("a", screened(9, run=ASYNC | {"concurrency": 2}))
    rig.drain()
    assert asks == [(2, 0)] + [(1, 1)] * 7


def test_a_clusters_autoscaler_is_shown_one_waiting_trial(asks, monkeypatch):
    monkeypatch.setattr(HeldPool, "capacity", 12)
    monkeypatch.setattr(HeldPool, "capacity_for", lambda *_: StageCapacity(12))
    Rig(8).submit("a", screened(40))
    assert asks == [(9, 0)]


@pytest.mark.parametrize("seats", [0, pytest.param(4, marks=pytest.mark.slow)])
def test_it_gets_its_share_beside_a_run_that_keeps_a_stock(asks, seats):
    stages = [short_form()["stages"][0] | ({"licenses": {"solver": 1}} if seats else {})]
    rig = Rig(8, {"solver": seats})
    rig.submit("plain", screened(500, stages=stages, run={"screening": False}))
    rig.submit("a", screened(500, stages=stages))
    held, half = [], (seats or 8) // 2
    for _ in range(24):
        rig.finish_together([min(rig.tasks)])
        held.append(held_by(rig, "a"))
    # A slot that it frees goes to the other run while it plans, and it takes the next.
    assert set(held[8:]) == {half - 1, half}


@pytest.mark.parametrize("ending", [PAUSE, Ending("cancelled")])
def test_a_run_that_stops_without_its_models_answer_loses_no_result(asks, ending):
    rig = Rig(3)
    rig.submit("a", screened(8))
    rig.unanswered = []
    rig.finish_together([min(rig.tasks)])
    rig.finish_together([min(rig.tasks)])
    session = rig.sessions["a"]
    rig.send(End("a", ending))
    rig.drain()
    rig.now += 2
    rig.settle()
    (late, retire), rig.unanswered = rig.unanswered, None
    retire()
    finished = 3 if ending.drain else 2
    assert (session.status.state, session.status.counts.trials) == (ending.state, finished)
    late()
    rig.settle()
    rig.resume("a")
    rig.drain()
    assert (modco.result("a").counts.trials, len(rig.started)) == (8, 8 + 3 - finished)
