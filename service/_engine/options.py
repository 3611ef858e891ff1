"""Where simulations run, and the licences they share."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

from modco.simulators._common import JobError

MOST_WORKERS = 100_000


@dataclass(frozen=True)
class Options:
    workers: int | None = None
    """Simulations at once: None for the cores, 0 for one at a time in this process."""
    address: str | None = None
    """Of a Ray cluster."""
    licenses: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, workers: int | None, address: str | None, licenses: Mapping[str, int] | None) -> "Options":
        if workers is not None and not 0 <= workers <= MOST_WORKERS:
            raise JobError.at("workers", f"must be from 0 to {MOST_WORKERS:,}, not {workers}.")
        if workers == 0 and address:
            raise JobError.at("workers", "0 means no Ray, but a Ray cluster is named too. Leave one out.")
        if workers != 0:
            address = address or os.environ.get("RAY_ADDRESS")
        return cls(workers, None if address in ("", "local") else address, dict(licenses or {}))
