"""What running a stage costs beyond the simulator itself: python -m tests.benchmarks.stage_overhead

Ours and the direct call take turns, and medians are compared; `at best` compares the fastest of each,
which other load disturbs less. Takes about 15 seconds.
"""

import shutil
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median

import numpy as np
import psutil

from tests.simulators.stages.harness import Bench, shell, stage

NAMES = [f"x{number}" for number in range(1, 31)]


def two_sums(design):
    return {"f": design["x1"] + design["x2"], "g": design["x3"] + design["x4"]}


def compare(label, bench, batch, direct, repeats):
    assert np.isfinite(bench.runner.run(batch).outputs).all()
    times = {direct: [], (lambda: bench.runner.run(batch)): []}
    for _ in range(repeats):
        for call, taken in times.items():
            started = time.perf_counter()
            call()
            taken.append((time.perf_counter() - started) / len(batch.trials) * 1e6)
    alone, ours = map(median, times.values())
    best_alone, best_ours = map(min, times.values())
    print(f"{label:<46}{alone:>10.2f}{ours:>10.2f}{ours - alone:>10.2f}{best_ours - best_alone:>10.2f}")


def commands(work):
    echo = shutil.which("echo")
    bench = Bench(work)
    with closing(bench.runner):
        for keep in ("candidates", "none"):
            simulator = stage(command=(echo, "f = {{ x1 }}"), inputs=NAMES, keep=keep)
            batch = bench.batch(simulator, np.random.default_rng(1).random((1, 30)))
            direct = lambda: subprocess.run([echo, "f = 0.5"], capture_output=True)  # noqa: E731
            compare(f"command, keep = {keep}", bench, batch, direct, 500)
        guard = psutil.Process(int(bench.values(shell("echo f = $PPID"))[0]))
        return sum(process.memory_full_info().pss for process in (guard, guard.parent()))


def function(work, in_process, vectorized):
    bench = Bench(work, in_process)
    designs = np.random.default_rng(1).random((100, 30))
    batch = bench.batch(stage(python=two_sums, vectorized=vectorized, inputs=NAMES, outputs="fg"), designs)
    arguments = [
        dict(zip(NAMES, row, strict=True)) for row in ([designs.T] if vectorized else designs.tolist())
    ]
    label = f"python, {'vectorized' if vectorized else 'plain'}, {'in process' if in_process else 'hosted'}"
    with closing(bench.runner):
        compare(label, bench, batch, lambda: list(map(two_sums, arguments)), 1000 if vectorized else 100)


def main():
    print(
        f"{'µs per design; 30 inputs, python in 100s':<46}{'direct':>10}{'ours':>10}{'added':>10}{'at best':>10}"
    )
    with tempfile.TemporaryDirectory() as work:
        memory = commands(Path(work))
        for in_process in (True, False):
            for vectorized in (True, False):
                function(Path(work), in_process, vectorized)
    print(f"One slot's guard processes: {memory / 1e6:.1f} MB (proportional set size)")


if __name__ == "__main__":
    main()
