"""A costly stage: the keys that all its kinds share, and the stage made ready to run anywhere."""

import hashlib
import json
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Protocol

from pydantic import BeforeValidator, Field

from modco.simulators._common import (
    READING,
    File,
    Floats,
    InputError,
    Ints,
    Reading,
    matching,
    shortened,
    shown,
)
from modco.simulators._parsing import (
    WHOLE,
    Bytes,
    Count,
    Curve,
    FileNames,
    Flag,
    Label,
    NamesFiles,
    OutputSource,
    Seconds,
    Text,
    as_in_reading_1,
    marked,
    short_for,
)
from modco.simulators._stages.failures import SimulationError
from modco.simulators._stages.folders import fresh_folder
from modco.simulators._stages.handover import Archives, pack, unpack
from modco.simulators._stages.keys import (
    BY_WHAT_IT_NAMES,
    NO_EFFECT_ON_OUTPUTS,
    Amount,
    Environment,
    Fingerprinted,
    Keep,
    Outputs,
    StageKind,
    SurrogateSpec,
    at_least,
)
from modco.simulators._stages.queue_keys import QueueSpec
from modco.simulators._stages.signature import Signature
from modco.simulators._stages.verdicts import Attempt

SHORTEST_LINGER = 5
"""Seconds. Ending a simulator takes two, and a coordinator may be silent for one."""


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
    produces: FileNames = Field(default_factory=list)
    """Files, folders or globs that a simulation must write, and that later stages may need."""
    needs: FileNames = Field(default_factory=list)
    """Files, folders or globs that a stage above produces for the same design."""
    inputs: Annotated[list[Text] | None, BY_WHAT_IT_NAMES] = None
    """Narrows what the stage sees and is cached on."""
    constants: Annotated[list[Text] | None, BY_WHAT_IT_NAMES] = None
    """The only constants that it sees, so that a fork may change the others. Default: all."""
    noisy: Flag = False
    """Its outputs scatter from run to run. Each run gets its own MODCO_SEED, and candidates are run again."""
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
    linger: Annotated[Annotated[Seconds, at_least(SHORTEST_LINGER)] | None, NO_EFFECT_ON_OUTPUTS] = None
    """How long a simulation goes on with no coordinator. A resume collects its result."""
    queue: Annotated[
        QueueSpec | None,
        BeforeValidator(short_for("scheduler"), json_schema_input_type=QueueSpec | str),
        NO_EFFECT_ON_OUTPUTS,
    ] = None

    @property
    def is_detached(self) -> bool:
        """Whether its simulations outlive the coordinator."""
        return bool(self.queue or self.linger)

    @abstractmethod
    def executor(self, batch: "Batch", in_process: bool) -> Executor:
        """A new one. With `in_process` it may do without a process of its own."""

    @abstractmethod
    def missing(self, simulator: "Simulator") -> list[str]:
        """What this machine lacks to run the stage, each with its fix. Runs none of the user's code."""

    def executor_key(self, batch: "Batch") -> tuple[str, Hashable]:
        """Batches with one key share an executor. It starts with the run whose end closes that, if any."""
        return batch.run, batch.simulator.name

    def is_made_anew(self, file: str) -> bool:
        """Whether a simulation must make the file, so that an old one beside the job is not copied."""
        return file in self.needs or (file in self.produces and file not in self.files)

    def advice(self, simulator: "Simulator") -> Iterator[str]:
        """Warnings about a stage of a new job. Raises `InputError` for what cannot be meant."""
        for pattern in (*self.produces, *self.needs):
            listed = [own for own in self.files if matching(pattern, [own])]
            stale = set(matching(pattern, simulator.files)).difference(
                *(matching(own, simulator.files) for own in listed)
            )
            if stale:
                yield (
                    f"the job's own {shown(min(stale))} is copied in, and passes for one of {shown(pattern)}. "
                    "If it is left from an earlier run, delete it. If it is meant, name it in `files`."
                )

    def check(self) -> None:
        if not self.outputs and not self.produces:
            raise InputError('needs outputs: the names of the numbers it gives, as in outputs = ["stress"].')
        if self.queue and self.resources:
            raise InputError(
                "resources are Ray's, and do not go with queue. Ask Slurm for them in queue.options."
            )

    @property
    def may_make_programs(self) -> bool:
        return bool(self.needs)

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


class Needed(NamedTuple):
    """What a stage takes from one above it."""

    patterns: tuple[str, ...]
    fingerprint: str
    """Of that stage."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulator(Signature):
    """A stage's keys, with the files and values that they name."""

    spec: SimulatedStage
    templates: Mapping[str, File] = field(default_factory=dict)
    measured: Mapping[str, Curve] = field(default_factory=dict)
    """By output, what its `minus` names."""
    reading: Reading = READING
    needed: tuple[Needed, ...] = ()

    @cached_property
    def sources(self) -> dict[str, OutputSource]:
        sources = {name: output.source for name, output in self.spec.outputs.items()}
        return (
            {name: as_in_reading_1(source) for name, source in sources.items()}
            if self.reading == 1
            else sources
        )

    @cached_property
    def requirements(self) -> Requirements:
        spec = self.spec
        return Requirements(spec.cpus, spec.gpus, round(spec.memory), tuple(sorted(spec.resources.items())))

    @cached_property
    def definition(self) -> dict[str, Any]:
        """All that decides the outputs, but for what the stage is given. Each entry is named for users."""
        keys: dict[str, Any] = self.spec.model_dump(mode="json")
        for name, mark in marked(type(self.spec), Fingerprinted).items():
            keys[name] = mark.form(keys[name])
        del keys["linger"], keys["queue"]  # Stored fingerprints were made without them.
        measured = {name: (curve.x.tolist(), curve.y.tolist()) for name, curve in self.measured.items()}
        parts: dict[str, Any] = {
            f"output {name}": (source, measured.get(name)) for name, source in keys.pop("outputs").items()
        }
        for kind, files in (("file", self.files), ("template", self.templates)):
            parts |= {
                f"{kind} {name}": hashlib.sha256(file.content).hexdigest()
                for name, file in files.items()
                if not file.folder
            }
        return {f"`{name}`": value for name, value in keys.items()} | parts

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides the outputs: `reuse` takes stages with the same one as identical."""
        inputs = [(kind.name, kind.integer, kind.choices) for kind in self.inputs]
        decisive = self.definition, inputs, self.outputs, dict(self.constants), self.needed
        # Stored runs hold the fingerprints of stages without lists.
        lists = [dict(self.lists)] if self.lists else []
        return hashlib.sha256(json.dumps([*decisive, *lists], sort_keys=True).encode()).hexdigest()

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
    archives: tuple[Archives, ...] = ()
    """One for each trial, if the stage produces or needs files."""
    store: Path = Path()
    """The folder that holds those."""
    handle: str = ""
    """For the one design of a detached stage: the name under which its simulation is found again."""
    is_resumed: bool = False
    """The handle was given out before, so the simulation may be under way or over."""

    def part(self, row: int) -> "Batch":
        rows = slice(row, row + 1)
        return replace(self, trials=self.trials[rows], inputs=self.inputs[rows], archives=self.archives[rows])

    def attempt_folder(self, row: int) -> Path:
        return fresh_folder(self.work, f"{self.trials[row]}-{self.simulator.name}")

    def receive_files(self, row: int, folder: Path) -> None:
        """In the order of the stages, so that the nearest has the last word."""
        spec, names = self.simulator.spec, self.archives[row].needed if self.archives else ()
        offered: list[str] = []
        for needed, name in zip(self.simulator.needed, names, strict=True):
            offered += unpack(self.store / name, needed.patterns, folder)
        for pattern in spec.needs if names else ():
            if not matching(pattern, offered):
                details = (
                    f"`needs` names it. The stages above handed on: {shortened(', '.join(offered), 500)}"
                )
                raise SimulationError(f"An earlier stage did not write {pattern}", details)

    def hand_on_files(self, row: int, folder: Path) -> list[float]:
        """Returns the one output of a stage that names none: how many bytes it has produced."""
        spec = self.simulator.spec
        size = pack(folder, spec.produces, self.store / self.archives[row].produced) if spec.produces else 0
        return [] if spec.outputs else [float(size)]
