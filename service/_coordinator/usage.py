"""How a run has used its time and the slots open to it."""

from dataclasses import dataclass


@dataclass
class Usage:
    """Totals over every session of the run. Times other than `seconds` are in slot-seconds."""

    seconds: float = 0
    offered: float = 0
    busy: float = 0
    at_barrier: float = 0
    """Idle while the last simulations of a generation were awaited."""
    breakdowns: int = 0
    """How often the run was stopped for failures. Each doubles the evidence needed the next time."""
    retry_failures: bool = False
    """Whether a resume is to try again the designs that failed since the checkpoint."""
    check_simulations: int = 0
    """Those that went into checking candidates."""
    measuring: str | None = None
    """While a finished run only measures yields, the reason for which it had finished."""
