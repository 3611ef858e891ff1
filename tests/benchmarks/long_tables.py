"""Reading a column from a long table: python -m tests.benchmarks.long_tables

Each reading has a process of its own. Times are CPU times, which other load disturbs less, and memory is the
growth of that process's peak (Linux). numpy.loadtxt is told the layout, and skips ngspice's headings as comments.
Takes about a minute.
"""

import math
import re
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from modco.simulators._parsing import Excerpt
from modco.simulators._stages.outputs import read_outputs
from tests.simulators.stages.harness import stage

ROWS_ON_A_PAGE = 55
HEADING = f"Index   time            v(in)           v(out)\n{'-' * 80}\n"
LOADTXT = {"CSV": {"delimiter": ",", "skiprows": 1}, "ngspice": {"comments": ["Index", "--", "Total"]}}
SOURCES = {"max": {"reduce": "max"}, "rms over x": {"reduce": "rms", "x": "time"}}


def lines(layout, rows):
    if layout == "CSV":
        yield "Index,time,v(in),v(out)\n"
    for row in range(rows):
        cells = str(row), f"{row * 1e-6:e}", f"{math.cos(row / 50):e}", f"{math.sin(row / 50):e}"
        if layout == "CSV":
            yield ",".join(cells) + "\n"
        else:
            yield ("\f\n" + HEADING) * (row % ROWS_ON_A_PAGE == 0) + "\t".join(cells) + "\t\n"
    if layout == "ngspice":
        yield "\nTotal analysis time (seconds) = 1.5\n"


def peak_megabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def timed(read, repeats):
    times = []
    for _ in range(repeats):
        started = time.process_time()
        value = read()
        times.append(time.process_time() - started)
    return value, min(times)


def compare(path, layout, rows, source):
    simulator = stage(command=["solver"], outputs={"v": {"file": path.name, "column": "v(out)"} | source})

    def with_numpy():
        if "x" not in source:
            return np.loadtxt(path, usecols=3, **LOADTXT[layout]).max()
        x, y = np.loadtxt(path, usecols=(1, 3), unpack=True, **LOADTXT[layout])
        return np.sqrt(np.trapezoid(y**2, x) / np.ptp(x))

    before, repeats = peak_megabytes(), 1 if rows > 10**5 else 3
    value, ours = timed(lambda: read_outputs(simulator, Excerpt(b""), path.parent)[0].value, repeats)
    memory = peak_megabytes() - before
    expected, theirs = timed(with_numpy, repeats)
    assert math.isclose(value, expected), (value, expected)
    return ours, memory, theirs


def main():
    print(f"{'':<22}{'rows':>10}{'file MB':>9}{'s':>8}{'µs a row':>10}{'peak MB':>9}{'x loadtxt':>11}")
    with tempfile.TemporaryDirectory() as folder, get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        path = Path(folder, "table.txt")
        for layout in LOADTXT:
            for rows in (10**4, 10**5, 10**6):
                with path.open("w") as file:
                    file.writelines(lines(layout, rows))
                for label, source in SOURCES.items():
                    ours, memory, theirs = pool.apply(compare, (path, layout, rows, source))
                    print(
                        f"{f'{layout}, {label}':<22}{rows:>10,}{path.stat().st_size / 2**20:>9.1f}{ours:>8.2f}"
                        f"{ours / rows * 1e6:>10.2f}{memory:>9.0f}{ours / theirs:>11.1f}"
                    )


if __name__ == "__main__":
    main()
