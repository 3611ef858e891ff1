"""Kills the coordinator of a run with detached simulations, again and again, and compares with an unbroken run."""

import random
import signal
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass, field

import modco
from modco.service._common import Home
from modco.service._queries import Archive
from modco.simulators._stages import handles_in
from tests.service.jobs import essence
from tests.service.processes import Family, saved
from tests.workers.harness import PATIENCE, wait_until

QUEUE = {"queue": {"scheduler": "slurm", "poll": 0.3}}
LINGER = {"linger": "10m"}
MOMENTS = {
    "queue": (
        "journalled",
        "prepared",
        "submitting",
        "submitted",
        "running",
        "finished",
        "collected",
        "committed",
    ),
    "linger": ("journalled", "running", "finished", "collected", "committed"),
}
MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
}
MESH = """echo "start mesh $1 $2" >>"$LEDGER"
sleep $NAP; echo "$1" >mesh; echo "cells = $1"
echo "end mesh $1 $2" >>"$LEDGER"
"""
SOLVE = """echo "start solve $1 $(cat mesh)" >>"$LEDGER"
mpirun -np 2 sh -c 'sleep $NAP; echo $OMPI_COMM_WORLD_RANK' >ranks || exit 1
echo "g = $1"; echo "ranks = $(sort -u ranks | wc -l)"
echo "end solve $1 $(cat mesh)" >>"$LEDGER"
"""


def job_data(keys, seed, generations):
    """Both stages see both variables, so no design shares a mesh, which might rightly be made again."""
    mesh = {
        "name": "mesh",
        "command": ["sh", "mesh.sh", "{{ x }}", "{{ y }}"],
        "outputs": ["cells"],
        "produces": ["mesh"],
    }
    solve = {
        "name": "solve",
        "command": ["sh", "solve.sh", "{{ y }}"],
        "outputs": ["g", "ranks"],
        "needs": ["mesh"],
    }
    if "queue" in keys:
        solve["queue"] = keys["queue"] | {"tasks": 2}
    return {
        "seed": seed,
        "variables": {"x": {"min": 0, "max": 1}, "y": {"min": 0, "max": 1}},
        "stages": [keys | mesh, keys | solve],
        "attachments": {"mesh.sh": MESH, "solve.sh": SOLVE},
        "objectives": {"f": "cells", "g": "1 - cells + g"},
        "constraints": {"parallel": "ranks >= 2"},
        "algorithm": {"name": "gde3", "population": 6},
        "budget": {"generations": generations},
    }


@dataclass
class Toll:
    kills: Counter = field(default_factory=Counter)
    simulations: int = 0
    started_twice: int = 0
    cut_short: int = 0
    unequal_runs: int = 0
    left: int = 0
    """Jobs, processes and handles."""

    @property
    def is_clean(self):
        return not (self.started_twice or self.cut_short or self.unequal_runs or self.left)


class Ordeal:
    """With `slurm` its simulations are batch jobs, and else they linger beside Ray."""

    def __init__(self, folder, slurm=None, seed=1):
        self.toll = Toll()
        self._folder, self._slurm, self._luck = folder, slurm, random.Random(seed)
        self._ledger, self._home = folder / "ledger", folder / "home"
        self._variables = MPI | (slurm.variables if slurm else {})

    def one_run(self, moments, seed, generations):
        """Takes from `moments` until the run has finished."""
        self._ledger.write_text("")
        run, job = f"run-{seed}", job_data(QUEUE if self._slurm else LINGER, seed, generations)
        arguments = ["run", saved(job, self._folder), "--id", run]
        with Family(
            **self._variables, LEDGER=str(self._ledger), NAP="0.5", MODCO_HOME=str(self._home)
        ) as family:
            while self._is_killed(family, moment := moments[0] if moments else "never", arguments):
                self.toll.kills[moment] += 1
                del moments[0]
                arguments = ["resume", run]
            wait_until(lambda: not family.members())
        self._compare(run, seed, generations)

    def _is_killed(self, family, moment, arguments):
        command = [
            "tests.service.detached.victim",
            moment,
            self._luck.randint(1, 2),
            *arguments,
            "--workers",
            3,
        ]
        with (log := self._folder / "log").open("w") as output:
            process = subprocess.Popen(
                [sys.executable, "-m", *map(str, command)],
                env=family.environment,
                stdout=output,
                stderr=output,
            )
        if moment in ("running", "finished"):
            word, started = ("start" if moment == "running" else "end"), self._count("start")
            wait_until(lambda: self._count("start") > started or process.poll() is not None)
            seen = self._count(word) - (moment == "running")
            wait_until(lambda: self._count(word) > seen or process.poll() is not None)
            time.sleep(self._luck.uniform(0, 0.4))
            process.kill()
        assert process.wait(10 * PATIENCE) in (0, -signal.SIGKILL), log.read_text()
        return bool(process.returncode)

    def _count(self, word):
        return self._ledger.read_text().count(word)

    def _compare(self, run, seed, generations):
        lines = Counter(self._ledger.read_text().splitlines())
        starts = {line: count for line, count in lines.items() if line.startswith("start")}
        self.toll.simulations += len(starts)
        self.toll.started_twice += sum(starts.values()) - len(starts)
        self.toll.cut_short += sum(starts.values()) - self._count("end")
        self.toll.left += len(handles_in(Home(self._home).find(run).work))
        if self._slurm:
            self.toll.left += len(self._slurm.queue()) + len(self._slurm.processes())
        plain = job_data({"env": MPI | {"LEDGER": "/dev/null", "NAP": "0"}}, seed, generations)
        unbroken = modco.run(modco.Job(**plain), workers=0, home=self._folder / "unbroken")
        result = Archive(Home(self._home)).result(run)
        self.toll.unequal_runs += essence(result) != essence(unbroken) or not result.candidates
