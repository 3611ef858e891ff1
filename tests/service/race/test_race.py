import shutil
from itertools import islice

import numpy as np
import pytest
from pymoo.indicators.hv import HV

from modco.algorithms._core import Population
from modco.service._common import ConflictError, StorageError
from modco.service._job import Job
from modco.service._race import PAGE, Race, run_race
from modco.service._race.entries import parse_entries
from modco.service._race.runs import RaceStore, fronts_at
from modco.service._search import search
from modco.simulators._benchmarks import example_folder
from modco.simulators._common import JobError

SMALL = {
    "algorithms": ["gde3,population=20", "gde1,population=20"],
    "problems": ["zdt1,variables=3", "truss"],
    "seeds": 2,
    "trials": 200,
    "stages": 4,
    "margin": 0.1,
}
JOB = """
variables = { x = { min = 0, max = 1 }, y = { min = 0, max = 1 } }
objectives = { a = "x", b = { maximize = "x - y" } }
budget = { generations = 1 }
"""


def race(folder, workers=0, **changes):
    return run_race(Race.of(**SMALL | changes), folder, workers=workers)


def figures(result):
    return result.model_dump(exclude={"reused"})


def test_ratios_are_those_of_a_plain_run_measured_by_pymoo(tmp_path):
    result = race(tmp_path, algorithms=["gde3,population=20"], problems=["zdt1,variables=3"], seeds=1)
    job = {"problem": {"name": "zdt1", "variables": 3}, "algorithm": {"name": "gde3", "population": 20}}
    steps = islice(search(Job.from_data({**job, "seed": 1, "budget": {"trials": 1}})), 10)
    volumes = np.array([HV(ref_point=[1.1, 1.1])(step.optimizer.population.objectives) for step in steps])
    assert result.trials == [0, 50, 100, 150, 200]
    exact = 1.21 - 1 / 3
    ratios = result.ratios["gde3,population=20"]["zdt1,variables=3"]
    assert ratios == pytest.approx(volumes[[0, 1, 4, 6, 9]] / exact, rel=1e-3)


def test_a_stage_never_sees_a_generation_that_ends_after_it():
    def generations():
        for number in range(4):
            yield (
                30,
                Population(np.zeros(1), np.zeros((1, 1)), np.full((1, 2), float(number)), np.zeros((1, 0))),
            )

    fronts = fronts_at([0, 25, 59, 60, 100], generations())
    assert [front[0, 0] for front in fronts] == [0, 0, 0, 1, 2]


def test_a_hobbled_algorithm_comes_last(tmp_path):
    hobbled, sound = "gde3,population=20,F=0.001,CR=1", "gde3,population=20"
    result = race(tmp_path, algorithms=[hobbled, sound], problems=["zdt1,variables=3"], trials=600)
    assert result.algorithms == [sound, hobbled]
    assert [result.schemata["pess-10"][name].final for name in (sound, hobbled)] == [1, 2]


@pytest.mark.slow
def test_processes_give_the_same_result(tmp_path):
    assert figures(race(tmp_path / "a", workers=2)) == figures(race(tmp_path / "b"))


@pytest.mark.slow
def test_only_heats_with_the_same_settings_are_reused(tmp_path):
    first = race(tmp_path)
    assert (first.heats, first.reused) == (8, 0)
    assert race(tmp_path, seeds=3, margin=0).reused == 8
    assert race(tmp_path, algorithms=["gde3,population=20", "gde1,population=20,F=0.4"]).reused == 4
    assert race(tmp_path, problems=["zdt1,variables=4", "truss"]).reused == 4
    assert race(tmp_path, trials=240).reused == 0
    assert figures(race(tmp_path)) == figures(first)


def test_a_damaged_heat_is_run_again(tmp_path):
    first = race(tmp_path)
    empty, cut, *_ = (tmp_path / "heats").glob("*.npz")
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:300])
    again = race(tmp_path)
    assert (again.reused, figures(again)) == (6, figures(first))


def test_editing_a_jobs_simulator_voids_its_heats_but_its_budget_does_not(tmp_path):
    folder = shutil.copytree(example_folder("alpha-pro"), tmp_path / "filter")
    settings = {"problems": [str(folder)], "algorithms": ["gcfde,population=100"], "trials": 2000, "seeds": 1}
    assert race(tmp_path, **settings).references == {str(folder): "pooled"}
    job, model = folder / "job.toml", folder / "response.py"
    job.write_text(job.read_text().replace("generations = 2000", "generations = 7"))
    assert race(tmp_path, **settings).reused == 1
    model.write_text(model.read_text().replace("0.01", "0.02"))
    assert race(tmp_path, **settings).reused == 0


def test_without_a_known_front_the_race_is_its_own_reference(tmp_path):
    (job := tmp_path / "a,b=c.toml").write_text(JOB)
    result = race(tmp_path, problems=[str(job)], trials=1000)
    finals = [ratio for by_problem in result.final_ratios.values() for ratio in by_problem[str(job)]]
    assert 0.9 < max(finals) <= 1
    assert min(finals) < max(finals)


def test_jobs_whose_files_share_a_name_keep_their_own_code(tmp_path):
    stage = 'stages = [{ python = "model.py:model", outputs = ["z"] }]\nconstraints = { low = "z <= 0" }'
    for name, z in ("passes", 0), ("fails", 1):
        (tmp_path / name).mkdir()
        (tmp_path / name / "job.toml").write_text(JOB + stage)
        (tmp_path / name / "model.py").write_text(f"def model(design):\n    return {{'z': {z}}}\n")
    [warning] = race(tmp_path, problems=[str(tmp_path / "passes"), str(tmp_path / "fails")]).warnings
    assert str(tmp_path / "fails") in warning


def test_a_command_stage_leaves_no_folders_while_the_race_goes_on(tmp_path):
    stage = """stages = [{ command = ["sh", "-c", "echo folders = $(ls .. | wc -l)"], outputs = ["folders"] }]
    constraints = { tidy = "folders <= 3" }"""
    (job := tmp_path / "job.toml").write_text(JOB + stage)
    settings = {"algorithms": ["gde3,population=10"], "problems": [str(job)], "trials": 20, "seeds": 1}
    [problem] = Race.of(**SMALL | settings).problems
    step = next(search(Job.from_data(problem.job | {"algorithm": {"name": "gde3", "population": 10}})))
    assert not step.outcomes.violations.any()
    assert race(tmp_path, **settings).warnings == []


def test_nothing_feasible_is_a_warning_and_the_penalty_rank(tmp_path):
    (job := tmp_path / "job.toml").write_text(JOB + 'constraints = { never = "x >= 2" }')
    result = race(tmp_path, problems=[str(job)])
    assert "No algorithm found a feasible design" in result.warnings[0]
    assert [standing.overall for standing in result.schemata["basic"].values()] == [3, 3]
    assert race(tmp_path, problems=[str(job)]).reused == 0


def test_options_belong_to_the_name_before_them():
    entries = parse_entries(["gde3, CR=0.9,pruning=2nn,nsga2,", "nsga2", "demo,population=40"])
    assert entries == [("gde3", {"CR": 0.9, "pruning": "2nn"}), ("nsga2", {}), ("demo", {"population": 40})]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"algorithms": ["gde33"]}, "Did you mean 'gde3'"),
        ({"algorithms": ["gde3,CR=7"]}, "gde3,CR=7 on zdt1.*CR"),
        ({"algorithms": ["CR=0.2"]}, "follows its name"),
        ({"algorithms": [""]}, "from 1 to 30 algorithms"),
        ({"algorithms": ["gde3,population=500"]}, "--trials.*500"),
        ({"problems": ["zdt11"]}, "Did you mean 'zdt1'"),
        ({"problems": ["z" * 5000]}, "no problem"),
        ({"problems": ["dtlz2,objectives=1"]}, "from 2 to 20"),
        ({"problems": ["rastrigin"]}, "two objectives"),
        ({"problems": ["missing.toml"]}, "no such job file"),
        ({"problems": ["spring,variables=4"]}, "no options"),
        ({"seeds": 0}, "--seeds"),
        ({"stages": 10**9}, "--stages"),
        ({"margin": float("nan")}, "--margin"),
    ],
)
def test_a_wrong_race_is_refused_before_it_starts(changes, words):
    with pytest.raises(JobError, match=words):
        Race.of(**SMALL | changes)


def test_a_missing_program_is_refused_before_the_race_starts(tmp_path):
    (job := tmp_path / "job.toml").write_text(JOB + 'stages = [{ command = ["no-solver"], outputs = ["z"] }]')
    with pytest.raises(JobError, match="no-solver"):
        Race.of(**SMALL | {"problems": [str(job)]})


def test_a_folder_from_before_the_defaults_changed_goes_on_with_its_own(tmp_path):
    def final(folder, algorithm, seeds):
        result = race(tmp_path / folder, algorithms=[algorithm], problems=["tnk"], seeds=seeds)
        return result.reused, result.ratios[algorithm]["tnk"][-1]

    (tmp_path / "old/heats").mkdir(parents=True)
    (tmp_path / "old/heats/another-1.npz").touch()
    final("old", "gde3,population=20", 1)
    job = {"problem": "tnk", "algorithm": {"name": "gde3", "population": 20, "bounds": "reflect"}}
    steps = search(Job.from_data(job | {"seed": 1, "run": {"repair": False}, "budget": {"trials": 1}}))
    expected = fronts_at([200], ((len(step.trials), step.optimizer.population) for step in steps))[0]
    (saved,) = set((tmp_path / "old/heats").glob("*.npz")) - {tmp_path / "old/heats/another-1.npz"}
    with np.load(saved) as fronts:
        np.testing.assert_array_equal(fronts["points"][-fronts["sizes"][-1] :], expected)
    (reused, old), (_, new) = (final(folder, "gde3,population=20", 2) for folder in ("old", "new"))
    assert reused == 1
    assert old != new


def test_an_unusable_folder_is_refused(tmp_path):
    with RaceStore(tmp_path), pytest.raises(ConflictError, match="Another race"):
        race(tmp_path)
    (tmp_path / PAGE).touch()
    with pytest.raises(StorageError, match="--out"):
        race(tmp_path / PAGE)
