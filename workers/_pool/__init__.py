"""What every pool offers, and what it reports."""

from modco.workers._pool.protocol import (
    Broken,
    Finished,
    Listener,
    Lost,
    Pool,
    PoolError,
    Report,
    Resized,
    Running,
    StageCapacity,
    Task,
    WorkerInfo,
)

__all__ = [
    "Broken",
    "Finished",
    "Listener",
    "Lost",
    "Pool",
    "PoolError",
    "Report",
    "Resized",
    "Running",
    "StageCapacity",
    "Task",
    "WorkerInfo",
]
