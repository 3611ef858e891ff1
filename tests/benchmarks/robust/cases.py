"""Screening across cases, against screening that simulates every case of every design."""

import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

import moocore
import numpy as np

import modco
from modco.service._search import ScenarioEvaluator, search
from modco.simulators._stages import Batch, Runner
from tests.benchmarks.robust.problems import PROBLEMS
from tests.benchmarks.screening.runs import cpu_seconds, source_digest

CACHE = Path(".benchmarks/robust")
DESIGNS = (100, 200)
"""What the yardstick may simulate. We get a fifth of the simulations that this takes."""


def every_case(data):
    """The same problem with no cases: its one stage runs them all, and gives the worst of each figure."""
    plan = modco.Job(**data).plan()
    evaluator, [stage] = ScenarioEvaluator(plan), plan.stages
    objectives = {f"objective{n}": o for n, o in enumerate(plan.objectives) if o.term.group}
    constraints = {f"margin{n}": c for n, c in enumerate(plan.constraints) if c.term.group}

    def worst(designs):
        values = plan.decode(np.zeros((len(designs[plan.columns[0]]), len(plan.variables))))
        values[:, : len(plan.variables)] = np.column_stack(
            [designs[variable.name] for variable in plan.variables]
        )
        values = plan.cases.across(values)
        plan.compute(0, values)
        with closing(Runner(in_process=True)) as runner, tempfile.TemporaryDirectory() as work:
            batch = Batch("all", stage.simulator, np.arange(len(values)), values[:, stage.inputs], Path(work))
            values[:, stage.outputs] = runner.run(batch).outputs
        plan.compute(1, values)
        values = values.reshape(-1, len(plan.cases), values.shape[1])
        figures = {
            "objective": evaluator.objectives_over_cases(values),
            "margin": evaluator.stated_margins(values).max(axis=1),
        }
        return {f"{kind}{n}": column for kind, table in figures.items() for n, column in enumerate(table.T)}

    formulas = [each for each in data["stages"] if "formulas" in each]
    return {key: value for key, value in data.items() if key != "cases"} | {
        "stages": [*formulas, {"python": worst, "vectorized": True, "outputs": [*objectives, *constraints]}],
        "objectives": data["objectives"] | {each.name: name for name, each in objectives.items()},
        "constraints": data["constraints"]
        | {each.name: f"{name} <= 0" for name, each in constraints.items()},
    }


def data_of(problem, seed, simulations):
    return PROBLEMS[problem]() | {
        "seed": seed,
        "run": {"screening": True},
        "budget": {"simulations": simulations},
    }


def case_count(problem):
    return len(modco.Job(**data_of(problem, 1, 1)).plan().cases)


def yardstick(problem, seed):
    """The objectives of each design that it simulates, in order."""
    rows = []
    for step in search(modco.Job(**every_case(data_of(problem, seed, 1)))):
        rows += step.outcomes.objectives.tolist()
        if len(rows) >= max(DESIGNS):
            break
    return {"objectives": rows}


def ours(problem, seed, designs):
    data, started = data_of(problem, seed, designs * case_count(problem) // 5), cpu_seconds()
    with tempfile.TemporaryDirectory() as home:
        result = modco.run(data, workers=0, home=home)
    assert result.state == "finished", result.error
    signs = {o.name: -1 if o.maximize else 1 for o in modco.Job(**data).plan().objectives}
    front = [[sign * design.objectives[name] for name, sign in signs.items()] for design in result.front]
    return {"objectives": front, "seconds": cpu_seconds() - started}


def cached(method, *arguments):
    # The yardstick's runs of the amplifier are slow, so they are kept: delete them when screening changes.
    version = source_digest() if method is ours else "kept"
    path = CACHE / ("-".join(map(str, (method.__name__, *arguments, version))) + ".json")
    if not path.exists():
        answer = json.dumps(method(*arguments))
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(answer)
    return json.loads(path.read_text())


def front(rows, objectives):
    table = np.array(rows, float).reshape(-1, objectives)
    table = table[np.isfinite(table).all(axis=1)]
    return (
        table[moocore.is_nondominated(table)] if len(table) and objectives > 1 else np.sort(table, axis=0)[:1]
    )


def hypervolume(points, best):
    """As a share of that of `best`, on whose range the reference point is 1.1. For one objective, their ratio."""
    if not len(points):
        return 0.0
    if best.shape[1] == 1:
        return best.min() / points.min()
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    return moocore.hypervolume((points - low) / span, ref=1.1) / moocore.hypervolume(
        (best - low) / span, ref=1.1
    )


def rows(problems, seeds, jobs):
    for problem in problems:
        with ProcessPoolExecutor(jobs) as pool:
            theirs = [pool.submit(cached, yardstick, problem, seed) for seed in seeds]
            own = {n: [pool.submit(cached, ours, problem, seed, n) for seed in seeds] for n in DESIGNS}
        theirs = [run.result()["objectives"] for run in theirs]
        own = {n: [run.result()["objectives"] for run in runs] for n, runs in own.items()}
        width, cases = len(theirs[0][0]), case_count(problem)
        best = front(
            [row for run in (*theirs, *(run for runs in own.values() for run in runs)) for row in run], width
        )

        def median(runs, best=best, width=width):
            return np.median([hypervolume(front(run, width), best) for run in runs])

        for designs in DESIGNS:
            reached = median(own[designs])
            matched = next(
                (n for n in range(1, max(DESIGNS) + 1) if median([run[:n] for run in theirs]) >= reached),
                None,
            )
            yield [
                f"{problem}, {cases} cases",
                f"{designs * cases // 5:,}",
                f"{reached:.3f}",
                f"{median([run[:designs] for run in theirs]):.3f}",
                f"{matched * 5 / designs:.1f}" if matched else f"> {max(DESIGNS) * 5 // designs}",
                f"{np.median([len(run) for run in own[designs]]):.0f}",
            ]
