"""What the pool on embedded Ray costs: a task's round trip beside a bare Ray call, and 64 slots.

python -m tests.benchmarks.pool
"""

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from modco.workers._ray import startup
from tests.workers.harness import SQUARE, Rig, shell

CALLS = 2000
SLOTS = 64
SECONDS = 20


def median_milliseconds(call):
    times = []
    for _ in range(CALLS):
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return 1e3 * np.median(times)


def bare_ray_call(folder):
    startup._embed(folder)
    import ray

    class Echo:
        def answer(self, data):
            return data

    actor = ray.remote(Echo).options(num_cpus=0).remote()
    try:
        return median_milliseconds(lambda: ray.get(actor.answer.remote(b"design")))
    finally:
        ray.shutdown()


def busy_share(rig):
    """Sleeps that are log-normal (sigma 0.75) with a mean of one second; each result starts the next."""
    stage, random = shell("sleep {{ x:.3f }}; echo y = {{ x }}", keep="none"), np.random.default_rng(1)
    lengths = {}

    def start():
        length = random.lognormal(-(0.75**2) / 2, 0.75)
        lengths[rig.start(stage, length)] = length

    began, slept, held = time.monotonic(), 0, 0
    for _ in range(SLOTS):
        start()
    while lengths:
        slept += lengths.pop(rig.report().task)
        if (elapsed := time.monotonic() - began) < SECONDS:
            start()
        else:
            held += elapsed
    return slept / held


def main():
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        folder = Path(name)
        with ProcessPoolExecutor(1, get_context("spawn")) as other:
            bare = other.submit(bare_ray_call, folder).result()
        for workers in (2, SLOTS):
            began = time.monotonic()
            with Rig(folder, workers) as rig:
                print(f"{workers} slots are ready in {time.monotonic() - began:.1f} s")
                if workers == SLOTS:
                    for period in ("first", "next"):
                        print(f"  and simulate for {busy_share(rig):.1%} of the {period} {SECONDS} s")
                else:
                    trip = median_milliseconds(lambda: rig.outputs(SQUARE))
                    print(f"  a python stage's round trip: {trip:.2f} ms; a bare actor call: {bare:.2f} ms")


if __name__ == "__main__":
    main()
