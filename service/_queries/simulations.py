"""The simulations behind one design, by stage and case: what each was given, and where its results are."""

import socket
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ValidationError

from modco.algorithms._core import Floats
from modco.service._common import NotFoundError
from modco.service._coordinator import keys_of
from modco.service._journal import Attempted, Designs
from modco.service._queries.presenting import values_of
from modco.service._queries.stored import Stored
from modco.simulators._common import SEED
from modco.simulators._stages import Simulator

AGAIN = "again"
"""The folder within a run's that holds what was simulated for its files alone."""


class Rerun(BaseModel):
    """How it went when a simulation was made for its files alone."""

    outputs: list[float] | None
    """None if it failed."""
    error: str = ""
    log: str = ""
    left_out: list[str] = []


@dataclass(frozen=True, eq=False)
class Simulation:
    stored: Stored
    stage: int
    cases: tuple[int, ...]
    """Those that share it. None are known of a trial that has not ended."""
    inputs: Floats
    trial: int
    """The number under which it ran. That is an earlier trial's where the cache answered."""
    attempt: Attempted | None = None
    outputs: Floats | None = None
    """As the run has recorded them; NaN if it failed."""

    @property
    def simulator(self) -> Simulator:
        return self.stored.plan.stages[self.stage].simulator

    @property
    def has_inputs(self) -> bool:
        return bool(np.isfinite(self.inputs).all())

    @property
    def has_failed(self) -> bool:
        return self.outputs is not None and bool(np.isnan(self.outputs).any())

    @property
    def recorded_folder(self) -> str:
        return self.attempt.note.folder if self.attempt and self.attempt.note else ""

    @cached_property
    def kept(self) -> Path | None:
        """Only the name is taken from the journal, so a run may be moved, and nothing outside it is read."""
        name = Path(self.recorded_folder).name
        folder = self.stored.folder.work / name
        return folder if name not in ("", "..") and folder.is_dir() and not folder.is_symlink() else None

    @property
    def name(self) -> str:
        return f"{self.trial}-{self.stage}-{int(keys_of(self.inputs[None])[0]) % 2**64:016x}"

    @property
    def rerun_folder(self) -> Path:
        return self.stored.folder.path / AGAIN / self.name

    @property
    def rerun_record(self) -> Path:
        return self.rerun_folder.with_suffix(".json")

    def rerun(self) -> Rerun | None:
        try:
            return Rerun.model_validate_json(self.rerun_record.read_bytes())
        except (OSError, ValidationError):
            return None

    def results(self) -> Path | None:
        return self.kept or (self.rerun_folder if self.rerun() and self.rerun_folder.is_dir() else None)

    @property
    def wrote_nothing(self) -> bool:
        """A function that writes no file leaves no folder, though one would have been kept."""
        spec, attempt = self.simulator.spec, self.attempt
        if spec.key != "python" or not attempt or attempt.verdict == "reused" or self.recorded_folder:
            return False
        # A cluster's nodes keep the folders of failures only.
        ran_here = attempt.worker.rpartition(":")[0] in ("", socket.gethostname())
        return spec.keep == "all" or (spec.keep == "candidates" and ran_here and not spec.produces)

    def is_missing(self) -> bool:
        """Whether simulating it would add to what can be had."""
        if self.kept or self.wrote_nothing or not self.has_inputs:
            return False
        return (rerun := self.rerun()) is None or (rerun.outputs is None and not self.has_failed)

    def producers(self, among: list["Simulation"]) -> list["Simulation | None"]:
        """For each stage whose files it needs, the simulation that made them."""
        return [
            next((other for other in among if other.stage == stage and self._follows(other)), None)
            for stage in self.stored.plan.stages[self.stage].producers
        ]

    def _follows(self, other: "Simulation") -> bool:
        if self.cases:
            return self.cases[0] in other.cases
        # A stage sees all that its files were made from. Only the seeds differ.
        own = dict(zip(self.simulator.input_names, self.inputs.tolist(), strict=True))
        theirs = zip(other.simulator.input_names, other.inputs.tolist(), strict=True)
        return all(own[name] == value for name, value in theirs if name != SEED)


def simulations_of(stored: Stored, trial: int) -> list[Simulation]:
    """In the order of the stages. Those of a design's builds and repeats are not among them."""
    is_number = 0 <= trial < 2**63
    if is_number and (design := stored.reader.design(trial)) is not None:
        return _of_design(stored, design)
    latest = {
        (attempt.stage, int(attempt.keys[row])): _recorded(stored, (), attempt, row)
        for attempt, row in (stored.reader.attempts_of(trial) if is_number else ())
    }
    if not latest:
        raise NotFoundError(
            f"Run {stored.folder.id} has no record of trial {trial}. Trials that formulas reject are only "
            "counted, and others appear when their first attempt ends."
        )
    return sorted(latest.values(), key=lambda simulation: simulation.stage)


def _of_design(stored: Stored, design: Designs) -> list[Simulation]:
    plan, trial = stored.plan, int(design.ids[0])
    if plan.has_scenarios:
        scenarios = stored.replay.in_cases(design)
        values, origins = scenarios.values, scenarios.origins
    else:
        values, origins = values_of(stored.evaluator, design), design.origins
    simulations = []
    for index, stage in enumerate(plan.stages):
        sharing: dict[int, list[int]] = {}
        for case, key in enumerate(keys_of(values[:, stage.inputs]).tolist()):
            sharing.setdefault(key, []).append(case)
        attempts = _attempts(stored, index, origins[:, index].tolist())
        for key, cases in sharing.items():
            # A trial's only simulation counts as recorded, whatever this machine computes. An inherited trial
            # may have others, of cases that are gone.
            ran = [
                each for each in attempts.values() if not plan.has_scenarios and each[0].verdict != "reused"
            ]
            found = attempts.get(key) or next(iter(ran), None)
            row = values[cases[0]]
            outputs = row[stage.outputs] if np.isfinite(row[stage.outputs]).all() else None
            simulations.append(
                _recorded(stored, tuple(cases), *found)
                if found
                else Simulation(stored, index, tuple(cases), row[stage.inputs], trial, outputs=outputs)
            )
    return simulations


def _attempts(stored: Stored, stage: int, origins: list[int]) -> dict[int, tuple[Attempted, int]]:
    """By key, the last of these trials' attempts that judged it."""
    return {
        int(attempt.keys[row]): (attempt, row)
        for origin in sorted({origin for origin in origins if origin >= 0})
        for attempt, row in stored.reader.attempts_of(origin)
        if attempt.stage == stage and attempt.verdict in ("ok", "failed", "reused")
    }


def _recorded(stored: Stored, cases: tuple[int, ...], attempt: Attempted, row: int) -> Simulation:
    trial = int(attempt.trials[row])
    return Simulation(stored, attempt.stage, cases, attempt.inputs[row], trial, attempt, attempt.outputs[row])
