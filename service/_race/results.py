"""From the runs' fronts to hypervolume ratios and mean ranks."""

from typing import Literal

import numpy as np

from modco.algorithms._core import Floats
from modco.algorithms._metrics import SCHEMATA, hypervolume_ratios, mean_ranks, pooled_front, race_ranks
from modco.service._common import Answer
from modco.service._race.entries import Race, RaceProblem
from modco.service._race.runs import RaceRun, RaceStore


class Standing(Answer):
    """An algorithm's mean ranks under one schema; lower is better."""

    overall: float
    final: float
    by_problem: dict[str, float]
    by_stage: list[float]


class RaceResult(Answer):
    algorithms: list[str]
    """The best first, by overall rank under the basic schema."""
    problems: list[str]
    seeds: int
    trials: list[int]
    """At the end of each stage."""
    margin: float
    references: dict[str, Literal["known", "pooled"]]
    """By problem: the true front, or the best that any run of this race found."""
    schemata: dict[str, dict[str, Standing]]
    """By schema and algorithm."""
    ratios: dict[str, dict[str, list[float]]]
    """By algorithm, problem and stage: the mean over seeds."""
    final_ratios: dict[str, dict[str, list[float]]]
    """By algorithm, problem and seed."""
    heats: int
    """How many runs the race has."""
    reused: int
    warnings: list[str]


def score(race: Race, runs: list[RaceRun], store: RaceStore, *, reused: int) -> RaceResult:
    algorithms = [algorithm.label for algorithm in race.algorithms]
    problems = [problem.label for problem in race.problems]
    measured = [_measure(race, problem, runs, store) for problem in race.problems]
    ratios = np.stack([ratios for ratios, _ in measured], axis=1)
    means = ratios.mean(axis=2)
    schemata = {name: _standings(means, limit, algorithms, problems) for name, limit in SCHEMATA.items()}

    def by_name(table: Floats) -> dict[str, dict[str, list[float]]]:
        rows = (dict(zip(problems, row, strict=True)) for row in table.tolist())
        return dict(zip(algorithms, rows, strict=True))

    return RaceResult(
        algorithms=sorted(algorithms, key=lambda algorithm: schemata["basic"][algorithm].overall),
        problems=problems,
        seeds=race.seeds,
        trials=race.marks,
        margin=race.margin,
        references={
            problem.label: "pooled" if problem.front is None else "known" for problem in race.problems
        },
        schemata=schemata,
        ratios=by_name(means),
        final_ratios=by_name(ratios[..., -1]),
        heats=len(runs),
        reused=reused,
        warnings=[warning for _, warnings in measured for warning in warnings],
    )


def _measure(
    race: Race, problem: RaceProblem, runs: list[RaceRun], store: RaceStore
) -> tuple[Floats, list[str]]:
    """One problem's ratios by algorithm, seed and stage, and what is amiss with them."""
    fronts = [front for run in runs if run.problem == problem.label for front in store.load(run)]
    shape = len(race.algorithms), race.seeds, len(race.marks)
    found = np.reshape([len(front) > 0 for front in fronts], shape)
    if not found.any():
        fix = "If its simulations fail, `modco check` shows why."
        return np.zeros(shape), [f"No algorithm found a feasible design on {problem.label}. {fix}"]
    reference = pooled_front(fronts) if problem.front is None else problem.front
    ratios = hypervolume_ratios(fronts, reference, margin=race.margin, box=problem.box).reshape(shape)
    warnings = [
        f"{algorithm.label} found no feasible design on {problem.label} with {misses} of {race.seeds} seeds."
        for algorithm, misses in zip(race.algorithms, np.sum(~found[..., -1], axis=1), strict=True)
        if misses
    ]
    if not ratios.any():
        fix = "Raise --trials or --margin."
        warnings.append(f"No algorithm got past the reference point on {problem.label}, so all tie. {fix}")
    return ratios, warnings


def _standings(
    ratios: Floats, threshold: float, algorithms: list[str], problems: list[str]
) -> dict[str, Standing]:
    means = mean_ranks(race_ranks(ratios, threshold=threshold))
    return {
        algorithm: Standing(
            overall=means.overall[row],
            final=means.final[row],
            by_problem=dict(zip(problems, means.by_problem[row].tolist(), strict=True)),
            by_stage=means.by_stage[row].tolist(),
        )
        for row, algorithm in enumerate(algorithms)
    }
