"""Busy workers and time to an answer, beside the peers: python -m tests.benchmarks.utilization [SEEDS]

Every optimiser starts the same program: ZDT1 in 10 variables, with a log-normal run time (mean 1 s, sigma
0.75). The program logs its own start and end, and all figures come from that log. Takes about ten minutes,
nearly all of it asleep.
"""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from statistics import median

import moocore
import numpy as np
import optuna
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import modco

VARIABLES, POPULATION, F, CR = 10, 100, 0.5, 0.3
TARGET = 0.9 * (0.1 + 2 / 3 + 0.11)
"""Nine tenths of the true front's hypervolume, for the reference point (1.1, 1.1)."""

SIMULATOR = """
log=$1; shift; started=$EPOCHREALTIME
echo "$started 0 0 0" >> "$log"
read -r seconds f1 f2 < <(awk 'BEGIN {
    for (i = 2; i < ARGC; i++) sum += ARGV[i]
    g = 1 + 9 * sum / (ARGC - 2); noise = sum + ARGV[1]
    normal = sqrt(-2 * log(1 - (noise * 1e5) % 1)) * cos(6.283185307 * ((noise * 1e9) % 1))
    printf "%.4f %.12f %.12f\\n", exp(0.75 * normal - 0.28125), ARGV[1], g * (1 - sqrt(ARGV[1] / g))
}' "$@")
sleep "$seconds"
echo "$started $EPOCHREALTIME $f1 $f2" >> "$log"
printf 'f1 = %s\\nf2 = %s\\n' "$f1" "$f2"
"""


def simulate(log, x):
    done = subprocess.run(["bash", "-c", SIMULATOR, "-", log, *map(str, x)], capture_output=True, text=True)
    return [float(line.split()[-1]) for line in done.stdout.splitlines()]


def with_modco(log, seed, slots, seconds, schedule="async"):
    names = [f"x{n}" for n in range(VARIABLES)]
    command = ["bash", "zdt1.sh", str(log), *(f"{{{{ {name} }}}}" for name in names)]
    job = {
        "seed": seed,
        "variables": {name: {"min": 0, "max": 1} for name in names},
        "stages": [{"command": command, "outputs": ["f1", "f2"]}],
        "attachments": {"zdt1.sh": SIMULATOR},
        "objectives": {"f1": "f1", "f2": "f2"},
        "algorithm": {"name": "gde3", "population": POPULATION, "F": F, "CR": CR, "bounds": "reflect"},
        "run": {"schedule": schedule},
        "budget": {"time": seconds},
    }
    modco.run(job, slots, home=log.parent / "home")


def with_pymoo(log, seed, slots, seconds):
    class Zdt1(Problem):
        def _evaluate(self, xs, out):
            out["F"] = np.array(list(pool.map(lambda x: simulate(log, x), xs)))

    problem, limit = (
        Zdt1(n_var=VARIABLES, n_obj=2, xl=0, xu=1),
        time.strftime("%H:%M:%S", time.gmtime(seconds)),
    )
    with ThreadPoolExecutor(slots) as pool:
        minimize(problem, GDE3(pop_size=POPULATION, F=F, CR=CR), ("time", limit), seed=seed)


def with_optuna(log, seed, slots, seconds):
    sampler = optuna.samplers.NSGAIISampler(population_size=POPULATION, seed=seed)
    optuna.create_study(directions=["minimize"] * 2, sampler=sampler).optimize(
        lambda trial: simulate(log, [trial.suggest_float(f"x{n}", 0, 1) for n in range(VARIABLES)]),
        timeout=seconds,
        n_jobs=slots,
    )


def measure(optimise, seed, slots, seconds, **options):
    """The share of the slots that was busy from the first start to the last, and the time to TARGET."""
    with tempfile.TemporaryDirectory() as folder:
        optimise(log := Path(folder, "log"), seed, slots, seconds, **options)
        lines = np.loadtxt(log)
    starts, ended = lines[lines[:, 1] == 0, 0], lines[lines[:, 1] > 0]
    first, last = starts.min(), starts.max()
    ends = np.concatenate([ended[:, 1].clip(max=last), np.full(len(starts) - len(ended), last)])
    busy = (ends - last).sum() - (starts - last).sum()
    counts = (
        n for n in range(10, len(ended), 10) if moocore.hypervolume(ended[:n, 2:], ref=[1.1, 1.1]) >= TARGET
    )
    needed = next(counts, None)
    return busy / (slots * (last - first)), needed, np.inf if needed is None else ended[needed - 1, 1] - first


def main(seeds):
    optuna.logging.set_verbosity(optuna.logging.WARNING)

    def show(name, results):
        for busy, needed, seconds in results:
            print(
                f"{name:<34}{busy:>7.1%} busy; target after {needed} simulations, {seconds:.1f} s", flush=True
            )
        return median(seconds for *_, seconds in results)

    show("modco async, 32 slots", [measure(with_modco, 1, 32, 40)])
    show("modco generational, 64 slots", [measure(with_modco, 1, 64, 30, schedule="generational")])
    show("Optuna NSGA-II, 64 threads", [measure(with_optuna, 1, 64, 40)])
    ours = show("modco async, 64 slots", [measure(with_modco, seed, 64, 75) for seed in seeds])
    with ProcessPoolExecutor(len(seeds)) as together:  # They mostly sleep.
        runs = [together.submit(measure, with_pymoo, seed, 64, 220) for seed in seeds]
        theirs = show("pymoo GDE3, 64 threads", [run.result() for run in runs])
    print(f"median wall time to the target: {ours / theirs:.2f} of pymoo's")


if __name__ == "__main__":
    main(range(1, 1 + (int(sys.argv[1]) if sys.argv[1:] else 3)))
