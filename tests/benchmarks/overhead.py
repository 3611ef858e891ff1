"""What a trial costs besides the simulator, beside the peers: python -m tests.benchmarks.overhead

All take turns, and the median of the rounds is shown. Takes about two minutes.
"""

import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import optuna
import pygmo
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import modco

ROUNDS, POPULATION, GENERATIONS = 5, 100, 500
COMMANDS = 300


def timed(action, count):
    started = time.perf_counter()
    action()
    return (time.perf_counter() - started) / count


def modco_gde3(folder):
    job = {
        "problem": "zdt1",
        "seed": 1,
        "algorithm": {"name": "gde3"},
        "budget": {"generations": GENERATIONS - 1},
    }
    return timed(lambda: modco.run(job, workers=0, home=folder), POPULATION * GENERATIONS)


def pymoo_gde3(_):
    algorithm = GDE3(pop_size=POPULATION, CR=0.3, F=0.5)
    return timed(
        lambda: minimize(get_problem("zdt1"), algorithm, ("n_gen", GENERATIONS), seed=1),
        POPULATION * GENERATIONS,
    )


def pygmo_nsga2(_):
    population = pygmo.population(pygmo.zdt(1, 30), POPULATION, seed=1)
    return timed(
        lambda: pygmo.algorithm(pygmo.nsga2(gen=GENERATIONS)).evolve(population), POPULATION * GENERATIONS
    )


def optuna_with(sampler, trials):
    def zdt1(trial):
        x = np.array([trial.suggest_float(f"x{n}", 0, 1) for n in range(30)])
        g = 1 + 9 * x[1:].mean()
        return x[0], g * (1 - np.sqrt(x[0] / g))

    def measure(folder):
        storage = optuna.storages.JournalStorage(
            optuna.storages.journal.JournalFileBackend(f"{folder}/journal")
        )
        study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler(seed=1), storage=storage)
        return timed(lambda: study.optimize(zdt1, trials), trials)

    return measure


# Sleeps, so that it is too slow to be batched and pays for a trip and a commit of its own.
SCRIPT = 'sleep 0.01; echo "f = $1"'


def direct_command(folder):
    Path(folder, "solve.sh").write_text(SCRIPT)
    command = ["sh", "solve.sh", "0.5"]
    return timed(
        lambda: [subprocess.run(command, cwd=folder, capture_output=True) for _ in range(COMMANDS)], COMMANDS
    )


def modco_command(workers):
    def measure(folder):
        job = {
            "variables": {"x": {"min": 0, "max": 1}, "y": {"min": 0, "max": 1}},
            "stages": [{"command": ["sh", "solve.sh", "{{ x }}"], "outputs": ["f"]}],
            "attachments": {"solve.sh": SCRIPT},
            "objectives": {"f": "f", "g": "y - f"},
            "run": {"screening": False},
            "budget": {"simulations": COMMANDS},
        }
        return modco.run(job, workers, home=folder).timing.seconds / COMMANDS

    return measure


def medians(contestants):
    times = {name: [] for name in contestants}
    for _ in range(ROUNDS):
        for name, measure in contestants.items():
            with tempfile.TemporaryDirectory() as folder:
                times[name].append(measure(folder))
    return {name: median(taken) for name, taken in times.items()}


def main():
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    trials = medians(
        {
            "modco gde3, journal on": modco_gde3,
            "pymoo GDE3": pymoo_gde3,
            "pygmo NSGA-II": pygmo_nsga2,
            "Optuna NSGA-II, journal on": optuna_with(optuna.samplers.NSGAIISampler, 120),
            "Optuna TPE, journal on": optuna_with(optuna.samplers.TPESampler, 40),
        }
    )
    for name, seconds in trials.items():
        print(f"{name:<30}{seconds * 1e6:>10.1f} µs a trial {seconds / trials['pymoo GDE3']:>8.2f} of pymoo")
    commands = medians(
        {"direct": direct_command, "in process": modco_command(0), "through Ray": modco_command(1)}
    )
    for name, seconds in commands.items():
        print(
            f"command, {name:<21}{seconds * 1e3:>10.1f} ms {(seconds - commands['direct']) * 1e3:>+8.1f} ms"
        )


if __name__ == "__main__":
    main()
