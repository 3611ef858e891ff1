"""Stages that run a program: one fresh folder and one guarded process for each design."""

import errno
import json
import os
import time
from abc import abstractmethod
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from pydantic import Field

from modco.simulators._common import File, InputError, Value
from modco.simulators._parsing import Excerpt, FileNames, NamesFiles, log_tail
from modco.simulators._stages import folders
from modco.simulators._stages.attempts import AttemptBuilder
from modco.simulators._stages.environment import environment
from modco.simulators._stages.failures import MachineError, SimulationError, ending, is_finite
from modco.simulators._stages.guard.client import Guard
from modco.simulators._stages.keys import BY_WHAT_IT_NAMES, NO_EFFECT_ON_OUTPUTS, ExitCodes, Fingerprinted
from modco.simulators._stages.launching import installed_program, job_file, launch_arguments, make_runnable
from modco.simulators._stages.outputs import read_outputs
from modco.simulators._stages.simulator import Batch, Executor, SimulatedStage, Simulator
from modco.simulators._stages.templates import fill_file, fill_text, placeholders
from modco.simulators._stages.verdicts import Attempt, Note

INPUTS_FILE = "inputs.json"


@dataclass
class Launch:
    """What one simulation starts with."""

    trial: int
    values: dict[str, Value]
    arguments: list[str]
    files: dict[str, File]
    env: dict[str, str]


class ProgramStage(SimulatedStage):
    """A kind needs only to say what to run."""

    templates: Annotated[FileNames, NamesFiles.TEMPLATES, BY_WHAT_IT_NAMES] = Field(default_factory=list)
    """Files in which {{ name }} is filled in."""
    ok_exit_codes: Annotated[ExitCodes, Field(min_length=1), Fingerprinted(sorted)] = Field(
        default_factory=lambda: [0]
    )
    busy_exit_codes: Annotated[ExitCodes, NO_EFFECT_ON_OUTPUTS] = Field(default_factory=list)
    """Exit codes that mean: wait and try again, as when no licence is free."""

    @abstractmethod
    def arguments(self) -> list[str]:
        """The program and its arguments, which may hold {{ name }}."""

    def prepare(self, simulator: Simulator, launch: Launch) -> None:
        """Add to what a simulation starts with."""

    def accepts(self, exit_code: int) -> bool:
        return exit_code in self.ok_exit_codes

    def read(self, simulator: Simulator, stdout: Excerpt, folder: Path) -> list[float]:
        return read_outputs(simulator, stdout, folder)

    def check(self) -> None:
        super().check()
        if not self.arguments()[0].strip():
            raise InputError(f"{self.key} starts with empty text. Name the program first.")
        if both := set(self.ok_exit_codes) & set(self.busy_exit_codes):
            raise InputError(f"exit code {min(both)} is both ok and busy. Remove it from one list.")

    def executor(self, batch: Batch, in_process: bool) -> Executor:
        return _ProgramExecutor()

    def executor_key(self, batch: Batch) -> tuple[str, Hashable]:
        return "", _ProgramExecutor

    def written_files(self) -> set[str]:
        read = {file for output in self.outputs.values() if (file := output.source.file)}
        return read - {*self.files} | {INPUTS_FILE}

    def missing(self, simulator: Simulator) -> list[str]:
        program = self.arguments()[0]
        try:
            if not placeholders(program) and not job_file(simulator, program):
                installed_program(simulator, program)
        except MachineError as error:
            return [str(error)]
        return []


class _ProgramExecutor:
    """Serves every such stage, as it holds nothing but a guard."""

    def __init__(self) -> None:
        self._guard = Guard()

    def run(self, batch: Batch) -> Attempt:
        attempt = AttemptBuilder(batch)
        env = environment(batch)
        for row in range(len(batch.trials)):
            try:
                self._guard.open()
            except SimulationError as error:
                attempt.notes[row] = error.note()
                continue
            started = time.perf_counter()
            attempt.notes[row] = _Simulation(self._guard, batch, row, env).run(attempt)
            attempt.seconds += time.perf_counter() - started
        return attempt.build()

    def interrupt(self) -> None:
        self._guard.interrupt()

    def close(self) -> None:
        self._guard.close()


class _Simulation:
    def __init__(self, guard: Guard, batch: Batch, row: int, env: dict[str, str]) -> None:
        self._guard, self._batch, self._row = guard, batch, row
        self._simulator = batch.simulator
        assert isinstance(batch.simulator.spec, ProgramStage)
        self._spec = batch.simulator.spec
        self._trial = int(batch.trials[row])
        self._env = {**env, "MODCO_TRIAL": str(self._trial)}
        self._values = batch.simulator.present(batch.inputs[row].tolist())
        self._stdout = self._stderr = Excerpt(b"")
        self._folder = folders.attempt_folder(batch, row)

    def run(self, attempt: AttemptBuilder) -> Note:
        kept = ""
        try:
            note = self._judge(attempt)
            if folders.is_kept(self._spec.keep, note.verdict):
                self._save_logs()
                kept = str(self._folder)
        finally:
            if not kept:
                folders.remove(self._folder)
        return replace(note, log=log_tail(self._stdout, self._stderr), folder=kept)

    def _judge(self, attempt: AttemptBuilder) -> Note:
        try:
            _check_exit_code(self._spec, self._execute(self._prepare()))
            attempt.outputs[self._row] = self._spec.read(self._simulator, self._stdout, self._folder)
        except SimulationError as error:
            folders.check_free_space(self._batch.work)
            return error.note()
        return Note("ok")

    def _prepare(self) -> list[str]:
        """Fill the folder. Returns the command to run in it."""
        simulator = self._simulator
        command = [fill_text(word, self._values) for word in self._spec.arguments()]
        launch = Launch(self._trial, self._values, command, _files(simulator, self._values), self._env)
        make_runnable(simulator, command, launch.files)
        self._spec.prepare(simulator, launch)
        folders.write_files(self._folder, launch.files)
        return launch_arguments(simulator, launch.arguments, self._folder)

    def _execute(self, argv: list[str]) -> int:
        try:
            _start(self._guard, argv, self._env, self._folder)
            code = self._guard.wait(self._spec.timeout)
        finally:
            self._stdout, self._stderr = self._guard.output()
        assert code is not None
        return code

    def _save_logs(self) -> None:
        streams = {"modco-stdout.log": self._stdout, "modco-stderr.log": self._stderr}
        for name, stream in streams.items():
            if stream.head:
                # A result must not be lost for want of room for its log.
                with suppress(OSError):
                    (self._folder / name).write_bytes(stream.content())


def _files(simulator: Simulator, values: dict[str, Value]) -> dict[str, File]:
    inputs = {name: value if is_finite(value) else None for name, value in values.items()}
    files = {INPUTS_FILE: File(json.dumps(inputs).encode() + b"\n"), **simulator.files}
    for name, template in simulator.templates.items():
        try:
            files[name] = replace(template, content=fill_file(template.content, values))
        except SimulationError as error:
            raise SimulationError(f"{error.cause}, in {name}", error.details) from None
    return files


def _start(guard: Guard, argv: list[str], env: dict[str, str], folder: Path, tries: int = 100) -> None:
    try:
        guard.start(argv, env, folder)
    except OSError as error:
        if error.errno == errno.ETXTBSY and tries:
            # Another thread forked while we wrote the program, and its child holds it open for a moment.
            time.sleep(0.02)
            return _start(guard, argv, env, folder, tries - 1)
        if error.errno in (errno.EINVAL, errno.E2BIG):
            raise SimulationError("The command's arguments cannot be passed", error.strerror or "") from None
        hint = {
            errno.ENOENT: "Install the interpreter that its first line names, or the loader that it needs.",
            errno.ENOEXEC: "It is built for another machine, or is a script that needs a #! line.",
            errno.EACCES: "Check its permissions, and that the work folder is not mounted noexec.",
        }.get(error.errno or 0, "Run fewer simulations at once, or raise the limits (ulimit).")
        reason = os.strerror(error.errno or 0)
        raise MachineError(f"Cannot start {Path(argv[0]).name}: {reason}. {hint}") from error


def _check_exit_code(spec: ProgramStage, code: int) -> None:
    cause = f"The simulator {ending(code)}"
    if code in spec.busy_exit_codes:
        raise SimulationError(f"{cause}, which means busy", verdict="busy")
    if spec.accepts(code):
        return
    raise SimulationError(
        cause, "If it succeeds with this code, list it in `ok_exit_codes`." if code >= 0 else ""
    )
