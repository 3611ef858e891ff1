"""The filter with a yield of 99 %, judged by a Monte Carlo that shares no code with modco."""

import tempfile
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import modco
from modco.service._job import load_job
from tests.benchmarks.screening.alpha_pro import WEIGHTS
from tests.benchmarks.screening.runs import cpu_seconds

BUILDS = 100_000


def true_yield(parts, builds=BUILDS, *, real_amplifier=False):
    """The circuit's nodes are solved for each build. The real amplifier is that of alpha-pro-screened."""
    rng = np.random.default_rng(99)
    built = {
        name: value * (1 + (0.05 if name[0] == "C" else 0.01) * rng.uniform(-1, 1, builds))
        for name, value in parts.items()
    }
    R1, R3, R4, R5, R6, R7, R8, R9 = (built[f"R{n}"] for n in (1, 3, 4, 5, 6, 7, 8, 9))
    bias, offset, gain, resistance = (25e-9, 5e-3, 2000, 2000) if real_amplifier else (0, 0, 1e12, 0)
    source, leg = R1 + R5 * R6 / (R5 + R6), R3 + R7 * R8 / (R7 + R8)

    def level(volts):
        plus = volts * R6 / (R5 + R6) - bias * (source + R9) + offset
        # The inverting input is at share * output + rest.
        share, rest = leg / (leg + R4), (5 * R8 / (R7 + R8) - bias * leg) * R4 / (leg + R4)
        drop = resistance / R4
        return (gain * (plus - rest) + drop * rest) / (1 + gain * share + drop * (1 - share))

    C1, C6 = built["C1"], built["C6"]
    damping = (C6 * (source + R9) - source * C1 * R4 / leg) / (2 * np.sqrt(source * R9 * C1 * C6))
    loads = (R5 + R6 >= 23000) & (R7 >= 10000)
    return float((loads & (level(2.603) <= 4.5) & (level(1.301) >= 0.23) & (damping >= 0.3)).mean())


def measure(example, seed):
    started = cpu_seconds()
    with tempfile.TemporaryDirectory() as home:
        result = modco.run(load_job(example, [f"seed={seed}"]), workers=0, home=home)
    designs = result.candidates
    excess = max(
        sum(weight * design.objectives[name] for name, weight in WEIGHTS.items()) for design in designs
    )
    yields = [true_yield(design.variables, real_amplifier="spice" in example) for design in designs]
    return [
        f"{example}, seed {seed}",
        f"{result.counts.simulations:,}",
        f"{excess:.3f}",
        ", ".join(f"{100 * share:.2f}" for share in yields),
        ", ".join(f"{100 * design.yield_.estimate:.2f}" for design in designs),
        f"{cpu_seconds() - started:.0f}",
    ]


def rows(example, seeds, jobs):
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(measure, [example] * len(seeds), seeds)
