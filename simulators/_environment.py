"""The environment variables that a simulator gets."""

import os
import re

from modco.simulators._simulator import Batch

_SECRET = re.compile(r"MODCO_(VIEWER_)?TOKEN|RAY_AUTH.*|RAY_.*(TOKEN|PASSWORD).*")


def inherited() -> dict[str, str]:
    """This process's environment without our and Ray's secrets."""
    return {name: value for name, value in os.environ.items() if not _SECRET.fullmatch(name)}


def environment(batch: Batch) -> dict[str, str]:
    threads = max(1, int(batch.simulator.needs.cpus))
    return {**inherited(), "OMP_NUM_THREADS": str(threads), **batch.simulator.env, "MODCO_RUN": batch.run}
