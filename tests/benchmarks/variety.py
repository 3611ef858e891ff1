"""How much of the front a shortlist shows: python -m tests.benchmarks.variety [PROBLEM...]

Each run's shortlist is set beside the papers' one from the same designs. The pump needs CalculiX, and takes
about 80 s a seed. Runs that MODCO_HOME holds already are used again.
"""

import os
import sys
import tempfile

import numpy as np

import modco
from modco.algorithms._operators import nondominated
from modco.service._common import Home
from modco.service._job import load_job
from modco.service._queries import findings_of, opened
from modco.service._queries.candidates import in_order, shortlist_of

SEEDS = range(1, 6)
MATERIALS = """material,density,modulus,strength,price
steel,7850,210e9,355e6,1.2
aluminium,2700,70e9,240e6,4
titanium,4430,114e9,830e6,35
glass fibre,1900,40e9,300e6,9
"""
CANTILEVER = {
    "variables": {
        "height": {"min": 0.03, "max": 0.15},
        "width": {"min": 0.02, "max": 0.08},
        "wall": {"values": [0.002, 0.003, 0.004, 0.006]},
        "section": {"choices": ["box", "I", "solid"]},
        "material": {"catalog": "materials.csv", "column": "material"},
    },
    "attachments": {"materials.csv": MATERIALS},
    "stages": [
        {
            "formulas": {
                "gap": "0 if section == 'solid' else width - (wall if section == 'I' else 2 * wall)",
                "inertia": "(width * height**3 - gap * (height - 2 * wall)**3) / 12",
                "mass": "material.density * (width * height - gap * (height - 2 * wall))",
                "labour": "2 if section == 'solid' else 8 if section == 'box' else 14",
            }
        }
    ],
    "objectives": {
        "mass": "mass",
        "sag": "2000 / (3 * material.modulus * inertia)",
        "cost": "mass * material.price + labour",
    },
    "constraints": {
        "strong": "2000 * height / 2 / inertia <= material.strength / 2",
        "stiff": "2000 / (3 * material.modulus * inertia) <= 0.01",
        "light": "mass <= 30",
    },
    "budget": {"generations": 100},
}
PROBLEMS = ("pump", "spring", "zdt1", "dtlz2", "do2dk", "cantilever", "welded-beam", "dtlz1")


def job_of(problem, seed):
    if problem == "cantilever":
        return modco.Job.from_data(CANTILEVER | {"seed": seed})
    if problem == "pump":
        return load_job(problem, {"seed": seed, "algorithm.bounds": "reflect", "run.repair": False})
    if problem == "spring":
        return load_job(problem, {"seed": seed})
    return modco.Job(problem=problem, seed=seed, budget={"generations": 100})


def lists_of(problem, seed):
    """The run's front, and the two shortlists, each as minimised objectives and kinds."""
    if not Home().folder(run := f"{problem}-{seed}").journal.exists():
        modco.run(job_of(problem, seed), workers=0, id=run)
    with opened(Home().find(run)) as stored:
        overview, plan = stored.overview, stored.plan
        places = in_order(overview, overview.feasible)
        front = overview.ids[places[nondominated(overview.objectives[places])]]
        papers = shortlist_of(stored, overview, places).ids
        shown = [design.trial for design in findings_of(stored).candidates]
        unordered = [column for column, variable in enumerate(plan.variables) if variable.unordered]
        designs = [stored.designs(ids) for ids in (front, papers, shown)]
        return [(each.objectives, plan.decode(each.genes)[:, unordered]) for each in designs]


def figures(front, chosen, pooled):
    (points, kinds), extent = chosen, np.ptp(front[0], axis=0)
    values = [sum(len(np.unique(column)) for column in table.T) for table in (kinds, front[1])]
    behind = ((points[:, None] - pooled) / extent).min(axis=2).max(axis=1)
    return (
        *values,
        (np.ptp(points, axis=0) / extent).mean(),
        behind.mean(),
        points[:, -1].min(),
        front[0][:, -1].min(),
    )


def main(problems):
    print("Medians. Span: the share of the front's range, in the mean over the objectives.")
    print(
        "Behind: how far the candidates are from the front of all seeds together, as a share of that range."
    )
    for problem in problems:
        runs = [lists_of(problem, seed) for seed in SEEDS]
        pooled = np.concatenate([front[0] for front, *_ in runs])
        for place, label in enumerate(("papers", "shown"), start=1):
            table = np.array([figures(lists[0], lists[place], pooled) for lists in runs])
            kinds, on_front, span, behind, _, _ = np.median(table, axis=0)
            line = f"{problem:12} {label:7} kinds {kinds:g} of {on_front:g}  span {span:4.0%}  behind {behind:5.1%}"
            if problem == "pump":
                line += f"  kinds by seed {table[:, 0]} of {table[:, 1]}"
                line += f"  lightest over least {np.round(table[:, 4] / table[:, 5], 1)}"
            print(line, flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ.setdefault("MODCO_HOME", folder)
        main(sys.argv[1:] or PROBLEMS)
