import random
import shutil
from contextlib import closing
from itertools import count
from pathlib import Path
from statistics import median

import pytest

import modco
from modco.algorithms._optimizers import ALGORITHMS
from modco.service._common import Home
from modco.service._queries import Archive
from modco.service._runs import Runs
from tests.service import robust
from tests.service.coordinator.rig import Rig
from tests.service.jobs import ANSWER, essence, shell_data, two_stage_data
from tests.service.runs.chained import MESH, SOLVE, chained
from tests.service.runs.forkable import MODEL, allows, beam, changed, evaluate

ONE_MORE = {"budget.simulations": 1}


def run(job):
    return modco.run(job, workers=0)


def fork(parent, job=None, settings=()):
    return modco.fork(parent.id, job, workers=0, settings=settings)


def trials(result, state=None):
    return Archive(Home()).trials(result.id, state, limit=10_000).items


def notes(result):
    return " ".join(result.inheritance.notes)


def first_of_each(designs):
    """By trial. A design that was proposed twice is inherited once."""
    firsts = {tuple(d.variables.items()): d for d in sorted(designs, key=lambda d: -d.trial)}
    return {design.trial: design for design in firsts.values()}


def finish_with_kills(rig, name, kills):
    for step in count():
        if not rig.tasks:
            assert step > max(kills, default=0)
            return
        if step in kills:
            rig.crash()
            rig.resume(name)
        rig.finish(min(rig.tasks))


def assert_fresh(job, result):
    shown = [*result.candidates, *result.front, *result.population, *result.nearest_misses, *trials(result)]
    assert not any(design.imported for design in result.candidates)
    for design in shown:
        assert allows(job, design.variables)
        outputs, objectives = evaluate(job, design.variables)
        assert design.outputs.items() <= outputs.items() or design.failed
        if design.feasible:
            assert design.objectives == objectives
        elif design.failed or any(design.violations.values()):
            assert objectives is None


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 60))]
)
@pytest.mark.slow
def test_after_random_changes_every_design_shown_equals_a_fresh_evaluation(seed):
    rng, job = random.Random(seed), beam(seed=seed)
    result = run(job)
    for _ in range(3):
        job = changed(job, rng) | {"budget": {"simulations": rng.choice([4, 40])}}
        result = fork(result, job)
        assert result.state == "finished"
        assert result.counts.simulations <= job["budget"]["simulations"]
        assert_fresh(job, result)


def test_a_tightened_constraint_keeps_every_old_design_that_meets_it_under_its_number():
    parent = run(beam())
    meeting = first_of_each(d for d in trials(parent, "feasible") if d.outputs["sag"] <= 0.4)
    child = fork(parent, settings={"constraints.stiff": "sag <= 0.4"} | ONE_MORE)
    old = {d.trial: d for d in trials(child, "feasible") if d.trial < child.inheritance.first_trial}
    assert 0 < len(meeting) < len(trials(parent, "feasible"))
    assert {t: (d.variables, d.objectives) for t, d in old.items()} == {
        t: (d.variables, d.objectives) for t, d in meeting.items()
    }
    kept = child.inheritance
    assert (kept.parent, kept.simulations, kept.kept, kept.feasible) == (parent.id, 60, 60, len(meeting))
    assert (child.counts.simulations, len(child.candidates)) == (1, 2)
    assert Archive(Home()).job(child.id).run.parent == parent.id


def test_designs_outside_narrower_bounds_are_counted_and_never_shown():
    parent = run(shell_data(ANSWER))
    child = fork(parent, settings={"variables.x.max": 0.4, "budget.generations": 1})
    assert child.inheritance.outside == sum(d.variables["x"] > 0.4 for d in trials(parent)) > 0
    assert max(d.variables["x"] for d in trials(child)) == 0.4


def test_after_a_change_of_load_no_old_result_is_shown_and_the_best_old_designs_go_first():
    parent = run(beam(objectives={"sag": "sag"}, candidates={"count": 1}))
    child = fork(parent, settings={"constants.load": 6})
    first = Archive(Home()).trial(child.id, child.inheritance.first_trial)
    assert first.variables == parent.candidates[0].variables
    assert first.outputs["sag"] == pytest.approx(1.5 * parent.candidates[0].outputs["sag"])
    assert child.inheritance.kept == parent.stages["shape"].simulations
    assert "the constant load, which was 4 and is 6" in notes(child)


def test_an_edited_file_is_named_and_is_read_again_when_a_setting_names_it(tmp_path, monkeypatch):
    parent = run(beam())
    edited = beam(attachments=beam()["attachments"] | {"model.py": f"EXTRA = 1\n{MODEL}"})
    assert "its file model.py has changed" in notes(fork(parent, edited))
    monkeypatch.chdir(tmp_path)
    Path("steels.csv").write_text("steel,modulus,price\ncast,1,1\nmild,2.0,1\n")
    child = fork(parent, settings={"variables.steel.catalog": "steels.csv"})
    assert {design.variables["steel"] for design in trials(child)} == {"cast", "mild"}


def test_a_constant_that_a_stage_does_not_see_may_change_freely():
    job = beam()
    job["stages"][1]["constants"] = ["load", "gust"]
    assert fork(run(job), settings={"constants.limit": 1} | ONE_MORE).inheritance.kept == 60


def test_a_placeholder_must_be_among_the_constants_that_a_stage_lists():
    stage = {"command": ["echo", "{{ load }}"], "constants": []}
    with pytest.raises(modco.JobError, match="not among the stage's constants"):
        modco.Job(**shell_data(ANSWER, stage=stage, constants={"load": 1}))


def test_a_fixed_variable_keeps_the_simulations_that_had_its_value():
    parent = run(beam())
    child = fork(parent, settings={"variables.n": None, "constants.n": 2} | ONE_MORE)
    old = {d.trial for d in trials(child, "feasible")} & {d.trial for d in trials(parent)}
    assert (
        old == first_of_each(d for d in trials(parent, "feasible") if d.variables["n"] == 2).keys() != set()
    )


def test_a_function_object_is_imported_and_an_edit_to_it_is_caught():
    def job(factor):
        stage = {
            "python": lambda design: {"f": factor * design["x"], "g": design["y"]},
            "outputs": ["f", "g"],
        }
        return shell_data("", stages=[stage], candidates={"count": 2}, budget={"trials": 40})

    parent = run(job(1))
    same, edited = (fork(parent, job(factor), {"budget.trials": 4}) for factor in (1, 2))
    assert (same.inheritance.kept, same.inheritance.imported, same.counts.simulations) == (0, 40, 4)
    assert sum(bool(design.imported) for design in trials(same)) == 38
    assert "disagree" in edited.warnings[0]
    assert all(design.outputs["f"] == 2 * design.variables["x"] for design in trials(edited))


@pytest.mark.parametrize("name", sorted(ALGORITHMS.keys() - {"pds", "pds-single"}))
@pytest.mark.parametrize("population", [12, 60])
def test_every_algorithm_goes_on_from_more_or_fewer_designs_than_its_population(name, population):
    job = {
        "problem": "zdt1",
        "seed": 1,
        "algorithm": {"name": "gde3", "population": 10},
        "budget": {"trials": 30},
    }
    parent = run(job)
    child = fork(
        parent, job | {"algorithm": {"name": name, "population": population}, "budget": {"generations": 1}}
    )
    assert child.counts.trials == max(population - 30, 0) + population
    assert min(design.trial for design in child.population) < 30 == child.inheritance.first_trial


@pytest.mark.slow
def test_a_screened_fork_learns_from_simulations_outside_its_bounds(monkeypatch):
    waves = "math.sin(6 * d['a'] + 4 * d['b']) + math.cos(7 * d['c'] - 3 * d['b'])"
    source = f"import math\ndef f(d):\n    return dict(f={waves})\n"
    job = {
        "seed": 1,
        "variables": {name: {"min": 0, "max": 1} for name in "abcd"},
        "stages": [{"python": "m.py:f", "outputs": ["f"]}],
        "attachments": {"m.py": source},
        "objectives": {"f": "f"},
        "algorithm": {"name": "gde3"},
        "budget": {"trials": 100},
    }
    parent = run(job)
    moved = {"variables.d": {"min": 1.001, "max": 2}, "run.screening": True, "budget.trials": 30}
    child = fork(parent, settings=moved)
    monkeypatch.setattr("modco.service._engine.inheritance.outside.MOST_OUTSIDE", 0)
    unaided = fork(parent, settings=moved)
    assert (child.inheritance.designs, child.inheritance.outside) == (0, 100)
    learnt, guessed = (median(d.objectives["f"] for d in trials(each)[20:]) for each in (child, unaided))
    assert learnt < min(guessed, -1.95)


def test_a_fork_outlives_its_parent_with_logs_curves_and_folders(home):
    script = f"echo solving $1; printf 't v\\n0 0\\n1 %s\\n' $1 > wave.txt\n{ANSWER}"
    outputs = {"f": {}, "g": {}, "peak": {"file": "wave.txt", "column": "v", "x": "t", "reduce": "max"}}
    parent = run(shell_data(script, stage={"outputs": outputs}))
    before = Archive(Home()).trial(parent.id, parent.candidates[0].trial)
    child = fork(parent, settings={"budget.generations": 0, "budget.trials": 1})
    with closing(Runs(Home())) as runs:
        runs.delete(parent.id)
    after = Archive(Home()).trial(child.id, before.trial)
    assert (after.curves, after.attempts[0].log) == (before.curves, before.attempts[0].log)
    assert after.curves["peak"].y == [0, before.variables["x"]]
    assert (Path(after.attempts[0].folder) / "wave.txt").is_file()
    assert modco.resume(child.id, workers=0, budget={"generations": 2, "trials": None}).counts.trials == 16


@pytest.mark.parametrize("keys", [{}, {"schedule": "async"}, {"screening": True}])
@pytest.mark.slow
def test_a_running_parent_can_be_forked_and_a_killed_fork_resumes_as_if_unbroken(keys):
    rig = Rig(slots=3)
    rig.submit("parent", modco.Job(**beam(run=keys, budget={"simulations": 200})))
    while rig.sessions["parent"].run.pipeline.simulations < 40:
        rig.finish(min(rig.tasks))
    simulated = rig.sessions["parent"].run.pipeline.simulations
    wider = {"variables.w.max": 2.4, "budget.simulations": 30}
    job = rig.jobs["parent"].for_fork("parent", settings=wider)
    results = []
    for name, kills in (("whole", ()), ("broken", (0, 3, 7))):
        rig = Rig(slots=1)
        rig.submit(name, job)
        finish_with_kills(rig, name, kills)
        results.append(Archive(Home()).result(name))
        assert (results[-1].inheritance.kept, results[-1].state) == (simulated, "finished")
        assert_fresh(
            job.to_data() | {"attachments": beam()["attachments"], "objectives": beam()["objectives"]},
            results[-1],
        )
    assert keys.get("schedule") or essence(results[0]) == essence(results[1])


def in_a_file(job):
    """Its stages' functions, which are those of tests/service/robust.py."""
    stages = [stage | {"python": f"model.py:{stage['python'].__name__}"} for stage in job["stages"]]
    return job | {"stages": stages, "attachments": {"model.py": Path(robust.__file__).read_text()}}


@pytest.mark.parametrize("screening", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_new_case_costs_the_best_old_designs_one_simulation_of_each_stage(screening):
    job = in_a_file(robust.cased(cases={"t": [0.0, -1.0], "load": [1, 2]}, budget={"simulations": 200}))
    job["run"] = {"screening": screening}
    child = fork(run(job), job | {"cases": robust.CASES, "budget": {"simulations": 8}})
    assert (child.inheritance.kept, child.inheritance.feasible) == (200, 0)
    assert child.candidates
    for design in (*child.candidates, *child.front):
        values = robust.in_every_case(design.variables)
        assert design.objectives == {"a": values["a"].max(), "b": values["b"].max()}


@pytest.mark.parametrize(
    "job", [robust.noisy(), robust.toleranced(production={"yield": 0.95, "samples": 40})]
)
def test_repeats_and_builds_still_count_in_a_fork(job):
    parent = run(in_a_file(job))
    child = fork(parent, settings=ONE_MORE)
    assert child.candidates == parent.candidates


def test_other_tolerances_void_the_old_builds():
    job = in_a_file(robust.toleranced(production={"yield": 0.95, "samples": 40}))
    child = fork(run(job), settings={"variables.x.tolerance": 0.3, "variables.y.tolerance": 0.3})
    [design] = child.candidates
    assert design.variables["x"] + design.variables["y"] > 1.35
    assert design.yield_.simulated == 40


@pytest.mark.slow
def test_handed_on_files_are_made_again_for_an_edited_solver_and_void_it_for_an_edited_mesher(tmp_path):
    parent = run(chained(tmp_path / "log"))
    solver = fork(parent, chained(tmp_path / "log", solve=f"# newer{SOLVE}"))
    mesher = fork(parent, chained(tmp_path / "log", mesh=f"# finer{MESH}"))
    assert (solver.inheritance.kept, solver.counts.failed) == (parent.stages["mesh"].simulations, 0)
    assert mesher.inheritance.kept == 0
    assert "the stage whose files it needs has changed" in notes(mesher)


def test_a_model_of_the_old_simulations_finds_what_a_wider_bound_has_opened():
    job = shell_data(ANSWER, objectives={"f": "(f - 1.15)**2 + (g - 0.5)**2"}, budget={"simulations": 60})
    child = fork(run(job), settings={"variables.x.max": 1.2, "budget.simulations": 10})
    assert child.candidates[0].objectives["f"] < 1e-3


def test_with_no_generations_a_fork_only_judges_anew():
    child = fork(run(shell_data(ANSWER)), settings={"constraints.low": "g <= 0.5", "budget.generations": 0})
    assert (child.state, child.counts.simulations) == ("finished", 0)
    assert child.candidates


@pytest.mark.parametrize(
    ("change", "undo"),
    [
        ({"variables.w.max": 1}, {"variables.w.max": 2}),
        ({"constraints.slender": "h / w <= 1"}, {"constraints.slender": "h / w <= 5"}),
    ],
)
@pytest.mark.slow
def test_undoing_a_change_brings_the_old_designs_back(change, undo):
    parent = run(beam())
    child = fork(fork(fork(parent, settings=change | ONE_MORE)), settings=undo)
    before, after = ({d.trial: d.objectives for d in trials(each, "feasible")} for each in (parent, child))
    assert first_of_each(trials(parent, "feasible")).keys() <= after.keys()
    assert all(after[trial] == before[trial] for trial in after.keys() & before.keys())


def test_a_dakota_driver_loses_its_simulations_when_its_parameters_change_places():
    script = """awk 'NR == 2 {print $1} NR == 3 {print $1}' "$1" > "$2"\n"""
    variables = {"x": {"min": 1, "max": 9, "step": 0.5}, "y": {"min": 0, "max": 1}}
    job = shell_data(script, stage={"command": ["sh", "solve.sh"], "protocol": "dakota"}, variables=variables)
    child = fork(run(job), settings={"variables.x.step": None, "budget.simulations": 8})
    assert (child.inheritance.kept, child.inheritance.imported) == (0, 0)
    assert all(design.outputs["f"] == pytest.approx(design.variables["x"]) for design in trials(child))


def test_a_whole_number_that_gains_a_decimal_point_is_checked():
    stage = {"command": ["sh", "solve.sh", "{{ x }}", "{{ n }}"]}
    parent = run(shell_data('echo "f = $1"; echo "g = ${#2}"', stage=stage, constants={"n": 7}))
    child = fork(parent, settings={"constants.n": 7.0, "budget.simulations": 8})
    assert {design.outputs["g"] for design in trials(child)} == {len("7.0")}


def test_a_dropped_case_leaves_no_log_curve_or_deck_behind(tmp_path):
    script = f"printf 't v\\n0 0\\n1 %s\\n' $3 > wave.txt; echo load $3\n{ANSWER}"
    outputs = {"f": {}, "g": {}, "peak": {"file": "wave.txt", "column": "v", "x": "t", "reduce": "max"}}
    stage = {"command": ["sh", "solve.sh", "{{ x }}", "{{ y }}", "{{ load }}"], "outputs": outputs}
    parent = run(shell_data(script, stage=stage, cases={"load": [100, 150, 120]}, run={"lazy": False}))
    child = fork(parent, settings={"cases.load": [150], "budget.generations": 0})
    detail = Archive(Home()).trial(child.id, child.candidates[0].trial)
    assert ([a.inputs["load"] for a in detail.attempts], detail.curves["peak"].y) == ([150], [0, 150])
    modco.files(child.id, detail.trial, tmp_path)
    assert '"load": 150' in (tmp_path / "solver" / "inputs.json").read_text()


@pytest.mark.parametrize("settings", [{"stages.0.python": "model.py:shape"}, {"stages.0.files": ["*.py"]}])
def test_a_script_that_a_setting_names_is_read_again(settings, tmp_path, monkeypatch):
    parent = run(beam())
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(f"EXTRA = 1\n{MODEL}")
    assert fork(parent, settings=settings | ONE_MORE).inheritance.kept == 0


def test_reusing_a_run_and_its_fork_gives_each_design_once():
    first = run(job := shell_data(ANSWER))
    second = fork(first, settings={"budget.generations": 0})
    wider = {
        "variables": job["variables"] | {"x": {"min": 0, "max": 5}},
        "run": {"reuse": [first.id, second.id]},
    }
    assert run(job | wider).inheritance.designs == 24


def test_the_written_job_of_a_fork_is_no_fork(tmp_path):
    child = fork(run(beam()), settings=ONE_MORE)
    assert modco.Job.from_file(modco.write_job(modco.job(child.id), tmp_path)[0]).run.parent is None


def test_failures_are_kept_unless_the_stage_gets_more_time():
    job = shell_data(f'[ "$MODCO_TRIAL" != 3 ] || exit 1\n{ANSWER}', stage={"retries": 0})
    parent = run(job)
    assert [design.trial for design in trials(fork(parent, settings=ONE_MORE), "failed")] == [3]
    patient = fork(parent, settings={"stages.0.timeout": 100} | ONE_MORE)
    assert (trials(patient, "failed"), patient.inheritance.kept) == ([], 23)


def test_a_released_journal_can_be_forked(home):
    (folder := home / "runs" / "old").mkdir(parents=True)
    shutil.copy(Path(__file__).parents[1] / "journals" / "format-1.sqlite", folder / "journal.sqlite")
    before = (folder / "journal.sqlite").read_bytes()
    child = modco.fork("old", workers=0, settings={"budget.simulations": 20})
    assert "read by earlier rules" in notes(child)
    assert child.inheritance.imported > 0
    assert child.candidates
    assert (folder / "journal.sqlite").read_bytes() == before


def test_reuse_with_other_bounds_goes_on_from_the_earlier_designs():
    job = shell_data(ANSWER, objectives={"f": "f + g"}, budget={"simulations": 60})
    first = run(job)
    wider = job | {"variables": job["variables"] | {"x": {"min": 0, "max": 5}}, "budget": {"simulations": 2}}
    second = run(wider | {"run": {"reuse": [first.id]}})
    assert second.front[0].objectives["f"] <= first.front[0].objectives["f"]
    assert second.inheritance.designs == 60


def test_a_reuse_that_answers_nothing_warns():
    first = run(shell_data(ANSWER))
    again, other = (run(shell_data(ANSWER, seed=seed, run={"reuse": [first.id]})) for seed in (1, 2))
    assert [f"modco fork {first.id}" in " ".join(result.warnings) for result in (again, other)] == [
        False,
        True,
    ]


def test_a_fork_of_nothing_is_refused_and_leaves_nothing(home):
    with pytest.raises(modco.NotFoundError):
        modco.fork("nobody", workers=0)
    with pytest.raises(modco.JobError, match=r"run\.parent: There is no run"):
        run(two_stage_data(run={"parent": "../.."}))
    assert not list(home.glob("runs/*"))


@pytest.mark.parametrize("keys", [{}, {"step": 0.05}])
def test_a_population_that_lies_on_its_bounds_leaves_them_when_they_are_widened(keys):
    job = {
        "seed": 1,
        "variables": {"a": {"min": 0, "max": 2} | keys, "b": {"min": 1, "max": 2} | keys},
        "objectives": {"cost": "a - b"},
        "algorithm": {"name": "gde3", "population": 8, "bounds": "clip"},
        "budget": {"generations": 40},
    }
    parent = modco.run(job, workers=0)
    assert parent.candidates[0].variables == {"a": 0, "b": 2}
    wider = job | {"variables": {"a": {"min": -1, "max": 2} | keys, "b": {"min": 1, "max": 3} | keys}}
    assert modco.fork(parent.id, wider, workers=0).candidates[0].variables == {"a": -1, "b": 3}
