"""What can go wrong while a stage runs, and whose fault it is."""

import math
import signal

from modco.simulators._common import Value
from modco.simulators._stages.verdicts import Note, Verdict

_SIGNALS = {member.value: member.name for member in signal.Signals}


class MachineError(Exception):
    """This machine cannot run the stage, whatever the design. The message gives the cause and the fix."""


class SimulationError(Exception):
    """One attempt gave no result. Failures are grouped by `cause`, so values belong in `details`."""

    def __init__(self, cause: str, details: str = "", verdict: Verdict = "failed") -> None:
        super().__init__(cause, details, verdict)
        self.cause, self.details, self.verdict = cause, details, verdict

    def __str__(self) -> str:
        return f"{self.cause}\n{self.details}".rstrip()

    def note(self) -> Note:
        return Note(self.verdict, printable(str(self)))


def cancelled() -> SimulationError:
    return SimulationError("Cancelled", verdict="lost")


def timed_out(seconds: float) -> SimulationError:
    return SimulationError(f"Timed out after {seconds:g} s", "Raise `timeout` if the stage needs longer.")


def not_finite(name: str, value: float) -> SimulationError:
    return SimulationError(f"Output {name!r} is not finite", f"Its value is {value}.")


def not_a_number(name: str, details: str) -> SimulationError:
    return SimulationError(f"Output {name!r} is not a number", details)


def not_found(name: str, details: str) -> SimulationError:
    return SimulationError(f"Output {name!r} was not found", details)


def is_finite(value: Value) -> bool:
    return not isinstance(value, float) or math.isfinite(value)


def require_finite_input(name: str, value: Value) -> None:
    if not is_finite(value):
        details = f"Its formula gives {value}. Add a constraint that rules such designs out."
        raise SimulationError(f"Input {name!r} is not finite", details)


def ending(code: int) -> str:
    """How a process ended, from its exit code; negative codes are signals."""
    if code < 0:
        return f"was killed by {_SIGNALS.get(-code, f'signal {-code}')}"
    return f"exited with code {code}" + (
        f", which probably means {name}" if (name := signal_behind(code)) else ""
    )


def signal_behind(code: int) -> str | None:
    """A shell reports a program that a signal killed as 128 and the signal's number."""
    return _SIGNALS.get(code - 128) if code < 128 + 32 else None


def printable(text: str) -> str:
    """Without lone surrogates, which neither JSON nor SQLite will take."""
    return text.encode(errors="backslashreplace").decode()
