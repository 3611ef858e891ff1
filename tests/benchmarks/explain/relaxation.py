"""Estimated gains against those of real forks: one with the limit moved, and one with it as it is."""

from collections import defaultdict

import numpy as np

import modco
from modco.service._job import Job, load_job
from tests.benchmarks.explain.problems import HOME, beam, explained, recorded

SEEDS = (11, 12, 13)
FORK = {
    "algorithm": {"name": "gde3", "population": 30, "F": 0.6, "CR": 0.9},
    "budget": {"trials": 3_600},
    "run": {},
}


def plain(problem, simulations):
    return {"problem": problem, "run": {"screening": False}, "budget": {"simulations": simulations}}


def jobs():
    """The truss, the welded beam, the spring and the clutch served for tuning."""
    yield "truss, 300", plain("truss", 300)
    yield "truss, 3,000", plain("truss", 3000)
    screened = {"run": {"screening": True}, "budget": {"simulations": 200}}
    yield "truss, 200 screened", {"problem": "truss"} | screened
    yield "welded beam, 1,000", plain("welded-beam", 1000)
    yield "spring", load_job("spring").to_data()
    yield "bnh, 300", plain("bnh", 300)
    yield "clutch, 1,000", plain("clutch", 1000)
    yield "osy, 1,000", plain("osy", 1000)
    yield "beam with cases and a choice, 600", beam()


def best(run, data, objective, settings=()):
    """A fork for one objective alone finds the front's end far more precisely than one for all."""
    job = data | FORK | {"objectives": {objective: data["objectives"][objective]}}
    result = modco.fork(run, job, workers=0, settings=settings, home=HOME)
    return result.front[0].objectives[objective]


def moves(answer):
    for name, limit in answer.constraints.items():
        sign = "+" if "<=" in limit.text else "-"
        yield name, limit, [f'constraints.{name}="{limit.text} {sign} {limit.amount!r}"']
    for bound in answer.bounds:
        key = f"variables.{bound.variable}.{bound.side}"
        yield f"{bound.variable} {bound.side}", bound, [f"{key}={bound.widened!r}"]


def main():
    errors, nothing = defaultdict(list), []
    for title, source in jobs():
        for seed in SEEDS:
            job = source | {"seed": seed}
            run = recorded((title, seed), job)
            data = Job.from_data(job).to_data()
            now = {objective: best(run, data, objective) for objective in data["objectives"]}
            for name, limit, settings in moves(explained(run, HOME)):
                where = f"{title}, seed {seed}, {name}"
                if limit.holds_back is None:
                    print(f"{where}: not stated")
                elif not limit.holds_back and seed == SEEDS[0]:
                    nothing.append(
                        max((v - best(run, data, o, settings)) / max(abs(v), 1e-3) for o, v in now.items())
                    )
                    print(f"{where}: nothing for {nothing[-1]:.1%}")
                for objective, gain in limit.gains.items():
                    said, real = (
                        gain.now - gain.relaxed,
                        now[objective] - best(run, data, objective, settings),
                    )
                    errors[limit.trust].append(abs(real / said - 1))
                    print(f"{where}, {objective}: {said:.3g} for {real:.3g}, {limit.trust}", flush=True)
    for trust, shares in errors.items():
        print(f"{trust}: {len(shares)} gains, median error {np.median(shares):.0%},", end=" ")
        print(f"{np.sum(np.array(shares) <= 0.25)} within 25 %, worst {max(shares):.0%}")
    print(
        f"nothing to gain: {len(nothing)}, with a best value over 1 % better in {np.sum(np.array(nothing) > 0.01)}"
    )
