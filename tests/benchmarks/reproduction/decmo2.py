"""DECMO2's race of five algorithms on 20 problems."""

import numpy as np

from modco.algorithms._metrics import SCHEMATA, hypervolume_ratios, mean_ranks, race_ranks
from modco.algorithms._metrics.racing import CONVERGED
from modco.service._race.runs import fronts_at
from modco.simulators._benchmarks import reference_front
from tests.benchmarks.reproduction.lab import job, steps
from tests.benchmarks.reproduction.report import Claim, Experiment, Paper, spread

SEEDS = 3
TRIALS = 50_000
MARKS = list(range(0, TRIALS + 1, 1000))

PROBLEMS = {
    **{f"dtlz{number}": {} for number in (1, 2, 4, 6, 7)},
    "ksw10": {},
    **{f"lz09-f{n}": {"form": "jmetal", "variables": 10 if n in (7, 8) else 30} for n in range(1, 10)},
    **{f"wfg{number}": {"objectives": 2, "variables": 6, "position": 2} for number in (1, 4, 8)},
    "zdt3": {"variables": 10},
    "zdt6": {},
}
POPULATIONS = {"decmo2": 200, "decmo": 200, "moead": 500, "gde3": 200, "spea2": 200}

# Table 2's mean ranks over the run and at its end, and from the text the number of problems solved.
TABLE_2 = {
    "decmo2": (2.3294, 2.15, 7),
    "decmo": (2.8902, 2.9, 5),
    "moead": (3.4775, 2.65, 5),
    "gde3": (3.749, 3.5, 4),
    "spea2": (3.8265, 3.65, 3),
}
BOUNDS = """
    The order depends on how DE keeps to the bounds, where the optima of DTLZ6 and ZDT6 lie. With
    `bounds = "reflect"`, no algorithm scores on DTLZ6, and `spea2`, which has no DE, comes second over the run.
    Our `moead`, with its whole generations, is well behind the others on DTLZ1, DTLZ7 and WFG1.
"""


def reproduce(lab):
    jobs = {
        (name, problem): job(
            {"name": problem, **options}, {"name": name, "population": size}, TRIALS // size - 1
        )
        for name, size in POPULATIONS.items()
        for problem, options in PROBLEMS.items()
    }
    measured = lab.measure(ratios_by_stage, jobs, seeds=SEEDS)
    ratios = np.array([[measured[name, problem] for problem in PROBLEMS] for name in POPULATIONS])
    citation = (
        "Zăvoianu et al., *DECMO2: a robust hybrid and adaptive multi-objective evolutionary algorithm*."
    )
    return Paper("DECMO2", citation, [race(ratios), finish(ratios)])


def ratios_by_stage(data):
    generations = ((len(step.trials), step.optimizer.population) for step in steps(data))
    name = data["problem"]["name"]
    return hypervolume_ratios(
        fronts_at(MARKS, generations), reference_front(name, PROBLEMS[name]), margin=0
    ).tolist()


def race(ratios):
    """The axes of `ratios` are algorithm, problem, seed and stage."""
    ranks, by_seed = _ranks(ratios.mean(axis=2)), [_ranks(ratios[:, :, seed]) for seed in range(SEEDS)]
    solved = (ratios[..., -1].mean(axis=2) > CONVERGED).sum(axis=1)
    rows = []
    for row, (name, (overall, final, count)) in enumerate(TABLE_2.items()):
        alone = [single.overall[row] for single in by_seed]
        rows.append(
            {
                "Algorithm": name,
                "Over the run: paper": f"{overall:.2f}",
                "ours": f"{ranks.overall[row]:.2f}",
                "each seed alone": spread(alone, ".2f"),
                "At the end: paper, ours": f"{final:.2f}, {ranks.final[row]:.2f}",
                "Problems solved: paper, ours": f"{count}, {solved[row]}",
            }
        )
    method = f"""
        Mean ranks under the pess-1 schema, from the hypervolume ratio after every 1,000 of {TRIALS:,} trials,
        averaged over {SEEDS} seeds; the paper has 50. Lower is better, and a problem is solved above 99 %. The
        population is 200, or 500 for `moead`. The reference point is the front's nadir, LZ09 has jMetal's form,
        and the numbers of variables are those of the first author's published code.

        Our `moead` differs from the paper's: it gives every subproblem the same effort, and evaluates a whole
        generation at once.
    """
    return Experiment("The race (Table 2)", method, rows, _claims(ranks))


def _ranks(ratios):
    return mean_ranks(race_ranks(ratios, threshold=SCHEMATA["pess-1"]))


def _claims(ranks):
    best = Claim("DECMO2 has the best mean rank, over the run and at its end")
    order = Claim("The five algorithms come in the order of Table 2, over the run and at its end", BOUNDS)
    for column, (when, means) in enumerate((("over the run", ranks.overall), ("at the end", ranks.final))):
        ours = [list(POPULATIONS)[row] for row in np.argsort(means)]
        theirs = sorted(TABLE_2, key={name: printed[column] for name, printed in TABLE_2.items()}.get)
        best.check(means[0] < means[1:].min(), f"{when}, {ours[0]} leads")
        order.check(ours == theirs, f"{when}, ours is {', '.join(ours)}; the paper's is {', '.join(theirs)}")
    return [best, order]


def finish(ratios):
    rows = [
        {"Problem": problem}
        | {name: spread(100 * runs, ".1f") for name, runs in zip(POPULATIONS, finals, strict=True)}
        for problem, finals in zip(PROBLEMS, ratios[..., -1].swapaxes(0, 1), strict=True)
    ]
    method = (
        "The percentage of the front's hypervolume at the end of the same runs. The paper has no such table."
    )
    return Experiment("By problem", method, rows, [])
