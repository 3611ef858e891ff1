"""The environment variables that a simulator gets."""

import os
import re
from collections.abc import Sequence
from pathlib import PurePath

from modco.simulators._stages.keys import as_text
from modco.simulators._stages.simulator import Batch

_SECRET = re.compile(r"MODCO_(VIEWER_)?TOKEN|RAY_AUTH.*|RAY_.*(TOKEN|PASSWORD).*")
_THREADS = ("OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
"""The limit also holds a program that chooses its own number, as ngspice does."""
_UNPINNED = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "I_MPI_PIN": "0",
    "MV2_ENABLE_AFFINITY": "0",
}
"""Each MPI launcher takes the machine for its own, and would pin its ranks from core 0 up."""
_LAUNCHER = re.compile(r"(?:mpirun|mpiexec|orterun|srun)(?:\.\w+)?")
_RANKS = re.compile(r" --?(?:n|np|ntasks)[ =]?(\d{1,9})\b")


def inherited() -> dict[str, str]:
    """This process's environment without our and Ray's secrets."""
    return {name: value for name, value in os.environ.items() if not _SECRET.fullmatch(name)}


def environment(batch: Batch, command: Sequence[str] = ()) -> dict[str, str]:
    defaults, overrides = settings(batch, command)
    return {**defaults, **inherited(), **overrides}


def settings(batch: Batch, command: Sequence[str]) -> tuple[dict[str, str], dict[str, str]]:
    """Those that yield to the inherited variables, and those that overrule them.

    The stage's `env` has the last word, but for the run's id.
    """
    spec = batch.simulator.spec
    own = as_text(spec.env)
    if batch.simulator.reading == 1:
        # A limit on threads can change a program's result, so a stored run does not get one halfway.
        return {}, {"OMP_NUM_THREADS": str(max(1, int(spec.cpus))), **own, "MODCO_RUN": batch.run}
    ranks = ranks_of(command)
    processes = (ranks and spec.queue and spec.queue.tasks) or ranks or 1
    threads = own.get("OMP_NUM_THREADS") or str(max(1, int(spec.cpus) // processes))
    # A list there asks for nested teams, which a limit would cut short.
    limits = dict.fromkeys(_THREADS, threads) if threads.isdecimal() else {}
    if ranks:
        limits.pop("OMP_THREAD_LIMIT", None)  # It would overrule the launcher's own options for threads.
    # A batch job has its cores to itself.
    return {} if spec.queue else _UNPINNED, {**limits, **own, "MODCO_RUN": batch.run}


def ranks_of(command: Sequence[str]) -> int:
    """How many processes an MPI launcher starts, which then share the stage's cores. 0 without a launcher."""
    words = " ".join(command).split()  # Also within sh -c.
    for at, word in enumerate(words):
        if _LAUNCHER.fullmatch(PurePath(word).name):
            found = _RANKS.search(" ".join(words[at:]))
            return max(1, int(found[1])) if found else 1
    return 0
