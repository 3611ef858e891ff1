"""What every pool offers, and what it reports."""

from modco.workers._pool.protocol import (
    Begun,
    Broken,
    Finished,
    Listener,
    Lost,
    Pool,
    PoolError,
    Report,
    Resized,
    StageCapacity,
    Task,
    WorkerInfo,
)

__all__ = [
    "Begun",
    "Broken",
    "Finished",
    "Listener",
    "Lost",
    "Pool",
    "PoolError",
    "Report",
    "Resized",
    "StageCapacity",
    "Task",
    "WorkerInfo",
]
