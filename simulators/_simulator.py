"""One python or command stage with all it needs to run anywhere, and what a try at it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from modco.simulators._arrays import Floats, Ints

Value = float | int | str | bool
Keep = Literal["none", "failed", "candidates", "all"]
Verdict = Literal["ok", "failed", "busy", "lost"]
"""`busy` (no licence was free) and `lost` (the process was killed from outside) do not judge the design."""


@dataclass(frozen=True)
class File:
    content: bytes
    executable: bool = False


@dataclass(frozen=True)
class Input:
    """How one column of numbers is shown to the stage."""

    name: str
    integer: bool = False
    discrete: bool = False
    choices: tuple[Value, ...] | None = None
    """If given, the column holds positions in this tuple."""

    def present(self, number: float) -> Value:
        if self.choices is not None:
            return self.choices[int(number)]
        return int(number) if self.integer else float(number)


@dataclass(frozen=True)
class Output:
    """Where one output is read. With only a name: from standard output or the function's mapping."""

    name: str
    file: str | None = None
    regex: str | None = None
    json: str | None = None
    column: str | None = None
    reduce: Literal["last", "first", "min", "max", "mean"] = "last"


@dataclass(frozen=True)
class Needs:
    """What one simulation occupies."""

    cpus: float = 1
    gpus: float = 0
    memory: int = 0
    """Bytes."""
    resources: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True, eq=False)
class Simulator:
    name: str
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]
    constants: Mapping[str, Value] = field(default_factory=dict)
    python: str | Callable[..., Any] | None = None
    vectorized: bool = False
    command: tuple[str, ...] = ()
    protocol: Literal["dakota", "dakota-aprepro", "dakota-json"] | None = None
    templates: Mapping[str, File] = field(default_factory=dict)
    files: Mapping[str, File] = field(default_factory=dict)
    """By relative path with forward slashes, like `templates`. A python stage's own file is among them."""
    env: Mapping[str, str] = field(default_factory=dict)
    timeout: float | None = None
    """Seconds for one design."""
    ok_exit_codes: tuple[int, ...] = (0,)
    busy_exit_codes: tuple[int, ...] = ()
    keep: Keep = "candidates"
    needs: Needs = Needs()
    retries: int = 1
    licenses: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Batch:
    """Designs to put through one stage."""

    run: str
    simulator: Simulator
    trials: Ints
    inputs: Floats
    """One row per trial, one column per entry of `simulator.inputs`."""
    work: Path
    """Each attempt gets a fresh folder in here, named `TRIAL-STAGE-` and something unique."""


@dataclass(frozen=True)
class Note:
    """What there is to say about one design's attempt beyond its outputs."""

    verdict: Verdict
    error: str = ""
    """Its first line is the cause, worded alike for failures of one kind; details follow."""
    log: str = ""
    """The tail of standard output and error."""
    folder: str = ""
    """Where the work folder was kept, if it was."""


@dataclass(frozen=True, eq=False)
class Attempt:
    outputs: Floats
    """One row per trial: all finite if its verdict is `ok`, else NaN."""
    notes: Mapping[int, Note]
    """By row. A row without a note is `ok`."""
    seconds: float
    """Time spent simulating, without one-off start-up such as imports."""
