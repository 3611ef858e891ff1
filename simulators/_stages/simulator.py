"""A costly stage: the keys that all its kinds share, and the stage made ready to run anywhere."""

import hashlib
import json
from abc import abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Protocol

from pydantic import BeforeValidator, Field

from modco.simulators._common import File, Floats, InputError, Ints
from modco.simulators._parsing import (
    WHOLE,
    Bytes,
    Count,
    FileNames,
    Label,
    NamesFiles,
    OutputSource,
    Seconds,
    Text,
    marked,
    short_for,
)
from modco.simulators._stages.keys import (
    BY_WHAT_IT_NAMES,
    NO_EFFECT_ON_OUTPUTS,
    Amount,
    Environment,
    Fingerprinted,
    Outputs,
    StageKind,
    SurrogateSpec,
)
from modco.simulators._stages.signature import Signature
from modco.simulators._stages.verdicts import Attempt

Keep = Literal["none", "failed", "candidates", "all"]


class Executor(Protocol):
    """Runs a stage's batches in one slot."""

    def run(self, batch: "Batch") -> Attempt: ...

    def interrupt(self) -> None:
        """Give up the batch as soon as possible; only `close` may follow. For any thread."""

    def close(self) -> None: ...


class SimulatedStage(StageKind):
    """A stage that runs on a worker. Each key enters its fingerprint, unless it is marked otherwise."""

    files: Annotated[FileNames, NamesFiles.PATTERNS, BY_WHAT_IT_NAMES] = Field(default_factory=list)
    """Files, folders or globs that are copied as they are."""
    outputs: Outputs = Field(default_factory=dict)
    """The numbers that the stage gives: a list of names, or where each is read."""
    inputs: Annotated[list[Text] | None, BY_WHAT_IT_NAMES] = None
    """Narrows what the stage sees and is cached on."""
    surrogate: Annotated[
        SurrogateSpec | None,
        BeforeValidator(short_for("python"), json_schema_input_type=SurrogateSpec | str),
        NamesFiles.SCRIPT,
        NO_EFFECT_ON_OUTPUTS,
    ] = None
    timeout: Annotated[Seconds | None, NO_EFFECT_ON_OUTPUTS] = None
    """For one design: seconds, or text such as 20m."""
    retries: Annotated[int, Field(strict=True, ge=0, le=100), WHOLE, NO_EFFECT_ON_OUTPUTS] = 1
    """Further attempts after a failure."""
    keep: Annotated[Keep, NO_EFFECT_ON_OUTPUTS] = "candidates"
    """Which work folders stay: none, failed ones, those and the candidates', or all."""
    env: Environment = Field(default_factory=dict)
    cpus: Annotated[Amount, NO_EFFECT_ON_OUTPUTS] = 1
    gpus: Annotated[Amount, NO_EFFECT_ON_OUTPUTS] = 0
    memory: Annotated[Bytes, NO_EFFECT_ON_OUTPUTS] = 0
    """Bytes, or text such as 8GiB."""
    resources: Annotated[dict[Label, Amount], NO_EFFECT_ON_OUTPUTS] = Field(default_factory=dict)
    """Ray's custom resources."""
    licenses: Annotated[dict[Label, Count], NO_EFFECT_ON_OUTPUTS] = Field(default_factory=dict)
    """How many seats of each licence pool one simulation takes."""

    @abstractmethod
    def executor(self, batch: "Batch", in_process: bool) -> Executor:
        """A new one. With `in_process` it may do without a process of its own."""

    @abstractmethod
    def missing(self, simulator: "Simulator") -> list[str]:
        """What this machine lacks to run the stage, each with its fix. Runs none of the user's code."""

    def executor_key(self, batch: "Batch") -> tuple[str, Hashable]:
        """Batches with one key share an executor. It starts with the run whose end closes that, if any."""
        return batch.run, batch.simulator.name

    def written_files(self) -> set[str]:
        """Files that a simulation must write itself, so that an old one beside the job is not copied."""
        return set()

    def check(self) -> None:
        if not self.outputs:
            raise InputError('needs outputs: the names of the numbers it gives, as in outputs = ["stress"].')

    @property
    def defines(self) -> list[str]:
        return list(self.outputs)


@dataclass(frozen=True)
class Requirements:
    """What one simulation occupies."""

    cpus: float = 1
    gpus: float = 0
    memory: int = 0
    """Bytes."""
    resources: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulator(Signature):
    """A stage's keys, with the files and values that they name."""

    spec: SimulatedStage
    templates: Mapping[str, File] = field(default_factory=dict)

    @cached_property
    def sources(self) -> dict[str, OutputSource]:
        return {name: output.source for name, output in self.spec.outputs.items()}

    @cached_property
    def requirements(self) -> Requirements:
        spec = self.spec
        return Requirements(spec.cpus, spec.gpus, round(spec.memory), tuple(sorted(spec.resources.items())))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides the outputs: `reuse` takes stages with the same one as identical."""
        keys: dict[str, Any] = self.spec.model_dump(mode="json")
        for name, mark in marked(type(self.spec), Fingerprinted).items():
            keys[name] = mark.form(keys[name])
        inputs = [(kind.name, kind.integer, kind.choices) for kind in self.inputs]
        files = [
            {name: hashlib.sha256(file.content).hexdigest() for name, file in files.items()}
            for files in (self.files, self.templates)
        ]
        decisive = keys, inputs, self.outputs, dict(self.constants), files
        return hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()

    def with_keys(self, **changes: Any) -> "Simulator":
        return replace(self, spec=self.spec.model_copy(update=changes))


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
