"""The environment variables that a simulator gets."""

import os
import re

from modco.simulators._stages.keys import as_text
from modco.simulators._stages.simulator import Batch

_SECRET = re.compile(r"MODCO_(VIEWER_)?TOKEN|RAY_AUTH.*|RAY_.*(TOKEN|PASSWORD).*")


def inherited() -> dict[str, str]:
    """This process's environment without our and Ray's secrets."""
    return {name: value for name, value in os.environ.items() if not _SECRET.fullmatch(name)}


def environment(batch: Batch) -> dict[str, str]:
    spec = batch.simulator.spec
    threads = max(1, int(spec.cpus))
    return {**inherited(), "OMP_NUM_THREADS": str(threads), **as_text(spec.env), "MODCO_RUN": batch.run}
