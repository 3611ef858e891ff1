"""Justesen and Ursem's CFDE: its knees, its spread, and its dominance over DEMO."""

import dataclasses
import math

import numpy as np

from modco.algorithms import CFDE, Distinctness
from modco.algorithms._metrics import maximum_spread
from modco.algorithms._metrics.indicators import nearest
from modco.service._job import Job
from modco.service._search import search_problem
from modco.service._search.direct import evaluate
from modco.simulators._benchmarks import reference_front
from tests.benchmarks.reproduction.lab import final_population, job
from tests.benchmarks.reproduction.report import Claim, Experiment, Paper, spread

SEEDS = 20
DOMINANCE_SEEDS = 5

KNEES = np.array([0.13201, 0.38089, 0.61911, 0.86799])
"""Values of x1 at which f1 + f2 has a local minimum on DEB2DK's front."""
KNEE_TOLERANCE = 0.04
ZDT3_GAPS = [0.13, 0.33, 0.53, 0.73]
"""Values of f1 between the five pieces of the front."""

KNEE_SEARCH = {"do2dk": (0.75, 10 / math.sqrt(2)), "deb2dk": (0.2, 10 / math.sqrt(2)), "deb3dk": (1.0, 8.0)}
"""K_PD, and the side of a box that gives the paper's sigma. On other problems sigma is infinite."""

# Tables 1 to 4: generations of DEMO and CFDE, K_NC, and (dominates, dominated) in % against each DEMO.
TABLES = {
    "zdt1": (250, 100, 5, {"nsga2": (0, 0), "spea2": (0, 0)}),
    "zdt2": (250, 100, 5, {"nsga2": (0, 0), "spea2": (0, 0)}),
    "zdt3": (250, 100, 5, {"nsga2": (9.95, 0), "spea2": (8.1, 0.05)}),
    "zdt4": (500, 500, 5, {"nsga2": (77, 0), "spea2": (68, 0)}),
    "zdt6": (500, 500, 5, {"nsga2": (0, 0), "spea2": (1, 4)}),
    "do2dk": (200, 200, 5, {"nsga2": (46.8, 0), "spea2": (22.65, 0.3)}),
    "deb2dk": (200, 200, 4, {"nsga2": (87.18, 0), "spea2": (90.81, 0)}),
    "deb3dk": (200, 200, 5, {"nsga2": (44.55, 0), "spea2": (37.1, 0)}),
    "dtlz1": (300, 300, 10, {"nsga2": (14.32, 0), "spea2": (17.4, 0)}),
    "dtlz2": (300, 300, 10, {"nsga2": (30.85, 0), "spea2": (16, 0)}),
    "dtlz3": (500, 300, 8, {"nsga2": (31.12, 0), "spea2": (29.6, 3)}),
    "dtlz4": (500, 200, 10, {"nsga2": (32.1, 0), "spea2": (37.65, 0)}),
    "dtlz5": (200, 200, 10, {"nsga2": (35.8, 0), "spea2": (32.55, 0)}),
    "dtlz6": (500, 500, 10, {"nsga2": (0, 20), "spea2": (0, 17.5)}),
    "dtlz7": (200, 200, 4, {"nsga2": (4.93, 0), "spea2": (7.81, 0)}),
}
SELECTIONS = ("nsga2", "spea2")
OUTCOMES = ("Dominates", "Dominated")
LEAD = 5


def reproduce(lab):
    citation = """
        Justesen and Ursem, *Multiobjective Distinct Candidates Optimization (MODCO): A Cluster-Forming
        Differential Evolution Algorithm*. All runs have a population of 100 (CFDE on DTLZ3: 160), F = 0.5 and
        CR = 0.3. CFDE's result is the paper's: of each subpopulation, the non-dominated design nearest to the
        centroid. Unlike the paper's, our trials do not mate until the next generation.
    """
    return Paper("CFDE", citation, [knees(lab), distinctness(lab), dominance(lab), equal_budgets(lab)])


def cluster_leaders(data):
    """A job cannot ask for an infinite sigma, so this drives the optimiser itself."""
    checked = Job.from_data(data)
    plan = checked.plan()
    problem = search_problem(checked, plan)
    if data["problem"] not in KNEE_SEARCH:
        problem = dataclasses.replace(problem, distinctness=Distinctness(checked.candidates.count, np.inf))
    optimizer = CFDE(problem, seed=checked.seed, **checked.algorithm.options())
    for _ in range(checked.budget.generations + 1):
        optimizer.tell(evaluate(plan, optimizer.ask()))
    leaders = optimizer.population[optimizer.population.rows_of(optimizer.leaders())]
    return {"objectives": leaders.objectives.tolist(), "x1": sorted(leaders.genes[:, 0].tolist())}


def _cfde_job(problem):
    _, generations, count, _ = TABLES[problem]
    algorithm = {"name": "cfde", "population": 160 if problem == "dtlz3" else 100}
    data = job(problem, algorithm, generations, candidates={"count": count})
    if problem in KNEE_SEARCH:
        data["candidates"]["performance_distinctness"], side = KNEE_SEARCH[problem]
        names = ("f1", "f2", "f3") if problem == "deb3dk" else ("f1", "f2")
        data["objectives"] = {name: {"best": 0, "worst": side} for name in names}
    return data


def knees(lab):
    boxed = _cfde_job("deb2dk")
    jobs = {"the paper's": boxed, "estimated": {key: boxed[key] for key in boxed if key != "objectives"}}
    claim = Claim(f"All four knees of DEB2DK are found in at least 19 of {SEEDS} runs")
    rows = []
    for scale, runs in lab.measure(cluster_leaders, jobs, seeds=SEEDS).items():
        x1 = np.array([run["x1"] for run in runs])
        found = (np.abs(x1 - KNEES) <= KNEE_TOLERANCE).all(axis=1).sum()
        claim.check(found >= 19, f"with {scale} scale: {found} runs")
        places = {f"x1 = {knee:.3f}": spread(column, ".3f") for knee, column in zip(KNEES, x1.T, strict=True)}
        rows.append({"Scale": scale, "Runs with all four: paper": 20, "ours": found, **places})
    method = f"""
        K_NC = 4, K_PD = 0.2, 200 generations, {SEEDS} seeds as in the paper. A knee is found by a design within
        {KNEE_TOLERANCE} of it in x1. The objectives' scale is either the one that gives the paper's sigma of 0.5,
        or estimated as in a job without `best` and `worst`.
    """
    return Experiment("Knees (section 3.4)", method, rows, [claim])


def distinctness(lab):
    measured = lab.measure(cluster_leaders, {name: _cfde_job(name) for name in ("zdt1", "zdt3")}, seeds=SEEDS)
    x1 = {name: np.array([run["x1"] for run in runs]) for name, runs in measured.items()}
    alike = Claim("On ZDT1 the runs return the same five designs, each with a deviation under 0.05 in f1")
    deviation = x1["zdt1"].std(axis=0, ddof=1).max()
    alike.check(deviation < 0.05, f"one of the five deviates by {deviation:.3f}")
    pieces = Claim(f"On ZDT3 each of the front's five pieces gets a design in at least 19 of {SEEDS} runs")
    covered = (np.searchsorted(ZDT3_GAPS, x1["zdt3"]) == np.arange(5)).all(axis=1).sum()
    pieces.check(covered >= 19, f"only {covered} runs do")
    rows = [
        {
            "Problem": name,
            "f1 of the five designs": ", ".join(spread(column, ".2f") for column in x1[name].T),
            "Maximum spread": spread(
                [maximum_spread(run["objectives"], reference_front(name, {})) for run in runs], ".2f"
            ),
        }
        for name, runs in measured.items()
    ]
    method = f"""
        K_NC = 5, an infinite sigma, 100 generations, {SEEDS} seeds as in the paper. It shows plots and no numbers:
        every run returns similar designs on ZDT1, and one on each piece of ZDT3's front. A maximum spread of 1
        spans the whole front.
    """
    return Experiment("Spread (section 3.2)", method, rows, [alike, pieces])


def dominance(lab):
    same = Claim(
        f"Against DEMO, the side that leads by more than {LEAD} points is that of Tables 3 and 4",
        """
        The measure tells apart only designs that have not converged, so it swings with small differences in
        speed. The paper's trials mate at once, and it does not say how it keeps to the bounds, where the optima
        of the ZDT and knee problems lie. With our default, both sides converge on most problems, and neither
        leads. With `bounds = "reflect"`, 10 of the 30 agree. The next table shows what is due to CFDE's shorter runs.
        """,
    )
    rows = []
    for (problem, selection), shares in _duels(lab, {name: _cfde_job(name) for name in TABLES}).items():
        theirs = TABLES[problem][3][selection]
        paper_lead, our_lead = _lead(*theirs), _lead(*shares.mean(axis=0))
        same.check(
            our_lead == paper_lead, f"{problem}, {selection}: {our_lead} leads, and in the paper {paper_lead}"
        )
        cells = {
            f"{heading}: paper, ours": f"{printed:.0f}, {spread(ours, '.0f')}"
            for heading, printed, ours in zip(OUTCOMES, theirs, shares.T, strict=True)
        }
        rows.append({"Problem": problem, "DEMO's selection": selection, **cells})
    method = f"""
        The percentage of CFDE's designs that dominate, or are dominated by, the nearest design of a DEMO
        population, over all pairs of runs. Generations and K_NC are those of the paper's Tables 1 and 2. It
        gives no K_PD for DEB3DK here, and we take 1. {DOMINANCE_SEEDS} seeds; the paper has 20.
    """
    return Experiment("Dominance over DEMO (Tables 3 and 4)", method, rows, [same])


def equal_budgets(lab):
    jobs = {
        problem: _cfde_job(problem) | {"algorithm": {"name": "cfde"}, "budget": {"generations": of_demo}}
        for problem, (of_demo, of_cfde, *_) in TABLES.items()
        if of_cfde < of_demo
    }
    claim = Claim("Where the paper gives CFDE fewer generations, DEMO does not lead once they are equal")
    rows = []
    for (problem, selection), shares in _duels(lab, jobs).items():
        claim.check(_lead(*shares.mean(axis=0)) != "DEMO", f"{problem}, {selection}: DEMO leads")
        cells = {heading: spread(ours, ".0f") for heading, ours in zip(OUTCOMES, shares.T, strict=True)}
        rows.append({"Problem": problem, "DEMO's selection": selection, **cells})
    method = "As above, but CFDE has DEMO's population and generations. The paper has no such table."
    return Experiment("Dominance at equal budgets", method, rows, [claim])


def _duels(lab, cfde_jobs):
    """By problem and DEMO's selection, the two shares of each CFDE run."""
    leaders = lab.measure(cluster_leaders, cfde_jobs, seeds=DOMINANCE_SEEDS)
    demo_jobs = {
        (problem, selection): job(problem, {"name": "demo", "selection": selection}, TABLES[problem][0])
        for problem in cfde_jobs
        for selection in SELECTIONS
    }
    return {
        (problem, selection): np.array(
            [_duel_shares(np.array(run["objectives"]), rivals) for run in leaders[problem]]
        )
        for (problem, selection), rivals in lab.measure(
            final_population, demo_jobs, seeds=DOMINANCE_SEEDS
        ).items()
    }


def _duel_shares(designs, populations):
    """In what percentage of cases a design dominates, and is dominated by, a population's nearest one."""
    leads = np.concatenate(
        [np.array(rivals)[nearest(designs, rivals)[1]] - designs for rivals in populations]
    )
    better, worse = (leads > 0).any(axis=1), (leads < 0).any(axis=1)
    return 100 * (better & ~worse).mean(), 100 * (worse & ~better).mean()


def _lead(dominates, dominated):
    if abs(dominates - dominated) <= LEAD:
        return "neither"
    return "CFDE" if dominates > dominated else "DEMO"
