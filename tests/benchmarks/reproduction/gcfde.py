"""Ursem and Justesen's GCFDE against GDE3 and DEMO, and GDE3's hypervolume at the same budgets."""

import numpy as np

from modco.algorithms._metrics import compare, hypervolume_ratios, non_dominated_share, pooled_front
from modco.algorithms._metrics.statistics import distances_to_front
from modco.simulators._benchmarks import reference_front
from tests.benchmarks.reproduction.lab import final_population, finished, job
from tests.benchmarks.reproduction.report import Claim, Experiment, Paper, spread

MECHANICAL_SEEDS = 20
FILTER_SEEDS = 3
SIGNIFICANCE = 0.05

GENERATIONS = {"truss": 100, "gear-train": 200, "clutch": 100, "spring": 100, "welded-beam": 100}
EXACT_FRONTS = ("truss", "gear-train", "clutch", "spring")
GDE3, DEMO_SP2 = {"name": "gde3"}, {"name": "demo", "selection": "spea2"}
DEMO_IB = {"name": "demo", "selection": "indicator"}
MECHANICAL_RIVALS = {"GDE3": GDE3, "DEMO SP2": DEMO_SP2, "DEMO IB": DEMO_IB}
FILTER_RIVALS = {
    **{
        f"{name}, {preference}": {**rival, "preference": preference}
        for name, rival in (("GDE3", GDE3), ("DEMO SP2", DEMO_SP2))
        for preference in ("knee", "weighted", "epsilon")
    },
    "DEMO IB": DEMO_IB,
}
FILTER_BOX = np.array([[0.0, -1, 0, 0, 0], [1, 0, 1, 1, 1]])

# GCFDE's D2F and NDom; then for each rival in order its D2F, Cohen's d (None if not significant) and Dom.
TABLE_3 = {
    "truss": (0.00118, 34, [(0.00749, 1.54, 36), (0.00873, 1.34, 47), (0.22269, 1.44, 21)]),
    "gear-train": (0.00845, 74, [(0, None, 26), (0, None, 26), (0.14393, 3.01, 4)]),
    "clutch": (5.79e-5, 99, [(0.00563, None, 1), (0.00704, None, 1), (0.22269, 1.44, 1)]),
    "spring": (0.00379, 1, [(0.00479, None, 94), (0.00583, None, 98), (0.03509, 0.84, 55)]),
    "welded-beam": (0.02513, 57, [(0.05002, 0.21, 33), (0.05637, 0.25, 36), (0.22637, 1.17, 31)]),
}
TABLE_6 = {
    "knee": (0.00429, 60, [
        (0.02705, 1.98, 7.5), (0.02028, 1.66, 17.5), (0.02129, 1.94, 7.5),
        (0.02416, 1.17, 10), (0.02549, 2.02, 7.5), (0.02230, 1.83, 22.5), (0.02986, 1.28, 5),
    ]),
    "weighted": (0.00778, 65, [
        (0.28205, 1.53, 7.5), (0.23910, 1.22, 20), (0.02314, 1.24, 15),
        (0.02392, 1.18, 15), (0.02933, 1.44, 10), (0.02554, 1.43, 25), (0.31212, 1.16, 12.5),
    ]),
}  # fmt: skip


def reproduce(lab):
    citation = """
        Ursem and Justesen, *Multiobjective Distinct Candidates Optimization: Locating a Few Highly Different
        Solutions in a Circuit Component Sizing Problem*. GCFDE's result is the paper's, the leader of each
        subpopulation; a job's shortlist also draws on everything else that was simulated.

        D2F is the distance to the front pooled from all runs: of a candidate, and of the rival's design nearest
        to the same point of the front. It favours GCFDE, since a rival also pays for the gaps between its
        designs. Its spread is over the candidates. The test is Mann-Whitney's at 5 %, with Cohen's d where it
        is significant. Dom is the percentage of candidates that any of a rival's runs dominates, and NDom of
        those that no rival's does. Each cell has the paper's figure, then ours.
    """
    return Paper("GCFDE", citation, [mechanical(lab), hypervolumes(lab), circuit(lab)])


def leaders(data):
    optimizer = finished(data)
    return optimizer.population.objectives[optimizer.population.rows_of(optimizer.leaders())].tolist()


def _mechanical_job(problem, algorithm):
    wishes = {"count": 5, "performance_distinctness": 0.5}
    return job(problem, {**algorithm, "F": 0.5, "CR": 0.3}, GENERATIONS[problem], candidates=wishes)


def _filter_job(algorithm):
    wishes = {"count": 4, "performance_distinctness": 0.0, "design_distinctness": 0.5}
    return job("alpha-pro", {**algorithm, "population": 200, "F": 0.35, "CR": 0.2}, 2000, candidates=wishes)


def _sets(lab, measurement, jobs, seeds):
    measured = lab.measure(measurement, jobs, seeds=seeds)
    return {key: [np.array(run) for run in runs] for key, runs in measured.items()}


def mechanical(lab):
    same = Claim("On the mechanical problems, the test's verdict against each rival is that of Table 3")
    unbeaten = Claim("No rival is significantly nearer to the front there than GCFDE")
    jobs = {problem: _mechanical_job(problem, {"name": "gcfde"}) for problem in GENERATIONS}
    rows = []
    for problem, candidates in _sets(lab, leaders, jobs, MECHANICAL_SEEDS).items():
        jobs = {name: _mechanical_job(problem, rival) for name, rival in MECHANICAL_RIVALS.items()}
        rivals = _sets(lab, final_population, jobs, MECHANICAL_SEEDS)
        front = pooled_front(run for runs in (candidates, *rivals.values()) for run in runs)
        for cells, theirs, ours in _comparisons(candidates, rivals, front, front, TABLE_3[problem]):
            where = f"{problem} against {cells['Rival']}"
            same.check(ours == theirs, f"{where}: {ours} is nearer, and in the paper {theirs}")
            unbeaten.check(ours != "the rival", where)
            rows.append({"Problem": problem, **cells})
    method = f"""
        A population of 100, F = 0.5, CR = 0.3, 100 generations (gear train: 200), K_NC = 5 and K_PD = 0.5;
        {MECHANICAL_SEEDS} seeds as in the paper. Distances are scaled to the front's extent. The paper marks this
        table as a draft, so verdicts are compared and digits are not.
    """
    return Experiment("Five mechanical problems (Table 3)", method, rows, [same, unbeaten])


def hypervolumes(lab):
    claim = Claim("`gde3` reaches 98 % of the exact front's hypervolume at these budgets, on average")
    jobs = {problem: _mechanical_job(problem, GDE3) for problem in EXACT_FRONTS}
    rows = []
    for problem, runs in _sets(lab, final_population, jobs, MECHANICAL_SEEDS).items():
        percentages = 100 * hypervolume_ratios(runs, reference_front(problem, {}))
        claim.check(percentages.mean() >= 98, f"{problem}: {percentages.mean():.1f} %")
        rows.append(
            {"Problem": problem, "%": spread(percentages, ".2f"), "Worst run": f"{percentages.min():.2f}"}
        )
    method = """
        The final populations of the GDE3 runs above against the exact fronts, which the paper did not have. The
        reference point is 1.1 on the front's scale.
    """
    return Experiment("GDE3's hypervolume", method, rows, [claim])


def circuit(lab):
    jobs = {preference: _filter_job({"name": "gcfde", "preference": preference}) for preference in TABLE_6}
    variants = _sets(lab, leaders, jobs, FILTER_SEEDS)
    jobs = {name: _filter_job(rival) for name, rival in FILTER_RIVALS.items()}
    rivals = _sets(lab, final_population, jobs, FILTER_SEEDS)
    front = pooled_front(run for runs in (*variants.values(), *rivals.values()) for run in runs)
    claim = Claim("On the filter, GCFDE is significantly nearer to the front than each rival, as in Table 6")
    rows = []
    for preference, candidates in variants.items():
        for cells, _, ours in _comparisons(candidates, rivals, front, FILTER_BOX, TABLE_6[preference]):
            claim.check(ours == "GCFDE", f"{preference} against {cells['Rival']}: {ours} is nearer")
            rows.append({"GCFDE's preference": preference, **cells})
    method = f"""
        `alpha-pro` with a population of 200, F = 0.35, CR = 0.2, 2,000 generations, K_NC = 4, K_PD = 0 and
        K_DD = 0.5. {FILTER_SEEDS} seeds; the paper has 10. The circuit is [our reconstruction](alpha-pro.md), so
        only the verdicts can be compared. Distances are scaled by `best` and `worst`.
    """
    return Experiment("The filter (Table 6)", method, rows, [claim])


def _comparisons(candidates, rivals, front, box, printed):
    """For each rival: the table's cells, and who is significantly nearer in the paper and here."""
    own_distance, undominated, printed_rivals = printed
    our_undominated = non_dominated_share(candidates, rivals.values())
    for (name, runs), (distance, effect, dominated) in zip(rivals.items(), printed_rivals, strict=True):
        found = compare(candidates, runs, front, box=box)
        own_distances, rival_distances = distances_to_front(candidates, runs, front, box=box)
        significant = found.p_value < SIGNIFICANCE
        nearer = "GCFDE" if found.rank_sum_difference < 0 else "the rival"
        cells = {
            "Rival": name,
            "GCFDE's D2F": f"{own_distance:.4f}, {spread(own_distances, '.4f')}",
            "Rival's D2F": f"{distance:.4f}, {spread(rival_distances, '.4f')}",
            "d": f"{effect or 'none'}, {f'{found.effect:.2f}' if significant else 'none'}",
            "Dom": f"{dominated:.0f}, {100 * found.dominated:.0f}",
            "NDom": f"{undominated}, {100 * our_undominated:.0f}",
        }
        yield cells, "GCFDE" if effect else "neither", nearer if significant else "neither"
