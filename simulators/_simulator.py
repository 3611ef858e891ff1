"""One python or command stage with all it needs to run anywhere, and what a try at it gives."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from modco.simulators._arrays import Floats, Ints
from modco.simulators._python.shipping import ShippedFunction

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
        if not math.isfinite(number):  # A formula can give this.
            return float(number)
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


def absolute_import_path() -> tuple[str, ...]:
    return tuple(str(Path(entry).absolute()) for entry in sys.path)


@dataclass(frozen=True, eq=False)
class Simulator:
    name: str
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]
    constants: Mapping[str, Value] = field(default_factory=dict)
    python: str | Callable[..., Any] | ShippedFunction | None = None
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
    import_path: tuple[str, ...] = field(default_factory=absolute_import_path, repr=False)
    """The submitter's `sys.path`, where a script's function finds the modules beside the script."""

    @property
    def kind(self) -> Literal["python", "command"]:
        """The job key that says what runs."""
        return "command" if self.python is None else "python"

    def present(self, row: Sequence[float]) -> dict[str, Value]:
        """One design as the stage sees it, with the constants."""
        values: dict[str, Any] = dict(zip(self.input_names, row, strict=True))
        for entry in self.typed_inputs:
            values[entry.name] = entry.present(values[entry.name])
        values.update(self.constants)
        return values

    @cached_property
    def input_names(self) -> tuple[str, ...]:
        return tuple(entry.name for entry in self.inputs)

    @cached_property
    def typed_inputs(self) -> tuple[Input, ...]:
        """Those that the stage does not see as floats."""
        return tuple(entry for entry in self.inputs if entry.integer or entry.choices is not None)

    def __getstate__(self) -> dict[str, Any]:
        if callable(self.python):
            return {**self.__dict__, "python": ShippedFunction.of(self.python)}
        return self.__dict__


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
