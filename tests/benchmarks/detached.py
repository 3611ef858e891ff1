"""Kills a coordinator with simulations in flight: python -m tests.benchmarks.detached queue|linger [KILLS [SEED]]

`queue` starts Slurm, so it needs root and a network with only loopback: see the last line of .ci/run.
"""

import random
import sys
import tempfile
from contextlib import nullcontext
from itertools import count
from pathlib import Path

from tests.service.detached.kills import MOMENTS, Ordeal
from tests.slurm import Slurm


def main(kind, kills=200, seed=1):
    moments = [MOMENTS[kind][place % len(MOMENTS[kind])] for place in range(kills)]
    random.Random(seed).shuffle(moments)
    with (
        tempfile.TemporaryDirectory() as folder,
        Slurm(cpus=2) if kind == "queue" else nullcontext() as slurm,
    ):
        ordeal, seeds = Ordeal(Path(folder), slurm, seed), count(100 * seed)
        while moments:
            ordeal.one_run(moments, next(seeds), generations=8)
            print(ordeal.toll, flush=True)
    return ordeal.toll.is_clean


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1], *map(int, sys.argv[2:])))
