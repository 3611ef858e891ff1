"""Stages that run a program: one fresh folder and one guarded process for each design."""

import errno
import json
import os
import time
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePath
from typing import Annotated

from pydantic import Field

from modco.simulators._common import File, InputError, Value, gathered, matching, named_in, shown, whole_lists
from modco.simulators._parsing import Excerpt, FileName, FileNames, Measurement, NamesFiles, log_tail
from modco.simulators._stages import folders
from modco.simulators._stages.attempts import AttemptBuilder
from modco.simulators._stages.contents import pack_contents
from modco.simulators._stages.environment import environment
from modco.simulators._stages.failures import (
    MachineError,
    SimulationError,
    ending,
    is_finite,
    signal_behind,
)
from modco.simulators._stages.guard.client import Guard
from modco.simulators._stages.keys import BY_WHAT_IT_NAMES, NO_EFFECT_ON_OUTPUTS, ExitCodes, Fingerprinted
from modco.simulators._stages.launching import (
    installed_program,
    job_file,
    launch_arguments,
    make_runnable,
    may_be_made,
    not_started,
)
from modco.simulators._stages.operators import check_operators
from modco.simulators._stages.outputs import Received, read_outputs, require_new
from modco.simulators._stages.simulator import Batch, Executor, SimulatedStage, Simulator
from modco.simulators._stages.templates import fill_arguments, fill_file, placeholders, within_field_width
from modco.simulators._stages.verdicts import Attempt, Note

INPUTS_FILE = "inputs.json"
_SCRIPTS = (".sh", ".py", ".m")


@dataclass
class Launch:
    """What one simulation starts with."""

    trial: int
    values: dict[str, Value]
    commands: list[list[str]]
    files: dict[str, File]
    env: dict[str, str] = field(default_factory=dict)
    """Beyond what every simulator gets."""


class ProgramStage(SimulatedStage):
    """A kind needs only to say what to run."""

    templates: Annotated[FileNames, NamesFiles.TEMPLATES, BY_WHAT_IT_NAMES] = Field(default_factory=list)
    """Files in which {{ name }} is filled in."""
    ok_exit_codes: Annotated[ExitCodes, Field(min_length=1), Fingerprinted(sorted)] = Field(
        default_factory=lambda: [0]
    )
    busy_exit_codes: Annotated[ExitCodes, NO_EFFECT_ON_OUTPUTS] = Field(default_factory=list)
    """Exit codes that mean: wait and try again, as when no licence is free."""

    stdin: Annotated[FileName | None, NamesFiles.FILE] = None
    """The file that the program, or the first step, reads as its standard input."""

    @abstractmethod
    def commands(self) -> list[list[str]]:
        """The programs to run, one after the other, with their arguments. These may hold {{ name }}."""

    def prepare(self, simulator: Simulator, launch: Launch) -> None:
        """Add to what a simulation starts with."""

    def accepts(self, exit_code: int) -> bool:
        return exit_code in self.ok_exit_codes

    def read(self, simulator: Simulator, stdout: Excerpt, folder: Path) -> list[Measurement]:
        return read_outputs(simulator, stdout, folder)

    def check(self) -> None:
        super().check()
        if not all(command[0].strip() for command in self.commands()):
            raise InputError(f"{self.key} starts with empty text. Name the program first.")
        if both := set(self.ok_exit_codes) & set(self.busy_exit_codes):
            raise InputError(f"exit code {min(both)} is both ok and busy. Remove it from one list.")

    def executor(self, batch: Batch, in_process: bool) -> Executor:
        return _ProgramExecutor()

    def executor_key(self, batch: Batch) -> tuple[str, Hashable]:
        return "", _ProgramExecutor

    def is_made_anew(self, file: str) -> bool:
        is_result = file not in self.files and file in self.result_files
        return is_result or file == INPUTS_FILE or super().is_made_anew(file)

    @property
    def result_files(self) -> list[str]:
        return sorted({file for output in self.outputs.values() if (file := output.source.file)})

    def advice(self, simulator: Simulator) -> Iterator[str]:
        for command in self.commands():
            yield from check_operators(command, {*simulator.files, *simulator.templates, *self.needs})
        yield from super().advice(simulator)
        named_later = named_in(word for command in self.commands()[1:] for word in command[1:])
        for name in sorted(named_later & simulator.files.keys()):
            if not name.endswith(_SCRIPTS) and not any(matching(own, [name]) for own in self.files):
                yield (
                    f"the job's own {shown(name)} is copied in. If an earlier step is to make it, delete it. "
                    "If not, name it in `files`."
                )

    @property
    def may_make_programs(self) -> bool:
        return len(self.commands()) > 1 or super().may_make_programs

    def missing(self, simulator: Simulator) -> list[str]:
        reasons = []
        for program in dict.fromkeys(command[0] for command in self.commands()):
            try:
                if not (
                    placeholders(program) or job_file(simulator, program) or may_be_made(simulator, program)
                ):
                    installed_program(simulator, program)
            except MachineError as error:
                reasons.append(str(error))
        return reasons


class _ProgramExecutor:
    """Serves every such stage, as it holds nothing but a guard."""

    def __init__(self) -> None:
        self._guard = Guard()

    def run(self, batch: Batch) -> Attempt:
        attempt = AttemptBuilder(batch)
        for row in range(len(batch.trials)):
            try:
                self._guard.open()
            except SimulationError as error:
                attempt.notes[row] = error.note()
                continue
            started = time.perf_counter()
            attempt.notes[row] = self._simulate(batch, row, attempt)
            attempt.seconds += time.perf_counter() - started
        return attempt.build()

    def interrupt(self) -> None:
        self._guard.interrupt()

    def close(self) -> None:
        self._guard.close()

    def _simulate(self, batch: Batch, row: int, attempt: AttemptBuilder) -> Note:
        folder, note = WorkFolder(batch, row, batch.attempt_folder(row)), Note("lost")
        try:
            note = folder.judge(attempt, partial(self._execute, batch, folder))
        finally:
            if not note.folder:
                folders.remove(folder.path)
        return note

    def _execute(self, batch: Batch, folder: "WorkFolder") -> list[Received]:
        """Runs each command. The time-out is for all of them together."""
        spec, launch, received = batch.simulator.spec, folder.fill(), folder.received_results()
        assert isinstance(spec, ProgramStage)
        started = time.monotonic()
        for step, command in enumerate(launch.commands):
            argv = launch_arguments(batch.simulator, command, folder.path)
            env = environment(batch, command) | launch.env | {"MODCO_TRIAL": str(launch.trial)}
            if (stdin := not step and spec.stdin) and not (folder.path / stdin).is_file():
                raise no_stdin(stdin)
            try:
                _start(self._guard, argv, env, folder.path, stdin or os.devnull)
                code = self._guard.wait(spec.timeout, since=started)
            finally:
                folder.add_output(*self._guard.output())
            assert code is not None
            folder.check_exit_code(step, code)
        return received


class WorkFolder:
    """One design's files and output, before and after its programs run."""

    def __init__(self, batch: Batch, row: int, path: Path) -> None:
        self.path = path
        self._batch, self._row, self._simulator = batch, row, batch.simulator
        assert isinstance(batch.simulator.spec, ProgramStage)
        self._spec = batch.simulator.spec
        self._stdout = self._stderr = Excerpt(b"")

    def fill(self) -> Launch:
        """What an earlier stage produced replaces the job's files, but no template."""
        simulator, batch, row = self._simulator, self._batch, self._row
        launch = launch_of(simulator, int(batch.trials[row]), batch.inputs[row].tolist())
        folders.write_files(self.path, launch.files)
        if simulator.needed:
            batch.receive_files(row, self.path)
            folders.write_files(
                self.path,
                {name: file for name, file in launch.files.items() if name not in simulator.files},
            )
        return launch

    def received_results(self) -> list[Received]:
        """The files that `needs` brought and that outputs are read from, such as a log to append to."""
        return [
            Received.marked(self.path, name)
            for name in self._spec.result_files
            if any(matching(pattern, [name]) for pattern in self._spec.needs) and (self.path / name).is_file()
        ]

    def add_output(self, stdout: Excerpt, stderr: Excerpt) -> None:
        self._stdout, self._stderr = self._stdout.followed_by(stdout), self._stderr.followed_by(stderr)

    def check_exit_code(self, step: int, code: int) -> None:
        commands = self._spec.commands()
        program = f"Step {step + 1}, {PurePath(commands[step][0]).name},"
        _check_exit_code(self._spec, program if len(commands) > 1 else "The simulator", code)

    def judge(self, attempt: AttemptBuilder, simulate: Callable[[], list[Received]]) -> Note:
        """`simulate` gives the `received_results`, or raises. The note names the folder if that is to stay."""
        note = self._read(attempt, simulate)
        if is_kept := folders.is_kept(self._spec.keep, note.verdict):
            self._save_logs()
        if self._batch.archives and (whole := self._batch.archives[self._row].whole):
            self._save_logs()
            pack_contents(self.path, self._batch.store / whole)
        return replace(note, log=log_tail(self._stdout, self._stderr), folder=str(self.path) * is_kept)

    def _read(self, attempt: AttemptBuilder, simulate: Callable[[], list[Received]]) -> Note:
        try:
            for file in simulate():
                require_new(self._simulator, self.path, file)
            measurements = self._spec.read(self._simulator, self._stdout, self.path)
            size = self._batch.hand_on_files(self._row, self.path)
        except SimulationError as error:
            folders.check_free_space(self._batch.work)
            return error.note()
        attempt.outputs[self._row] = size or [measurement.value for measurement in measurements]
        thinned = (each._replace(curve=each.curve and each.curve.thinned()) for each in measurements)
        return Note("ok", measurements=dict(zip(self._spec.outputs, thinned, strict=False)))

    def _save_logs(self) -> None:
        streams = {"modco-stdout.log": self._stdout, "modco-stderr.log": self._stderr}
        for name, stream in streams.items():
            if stream.head:
                # A result must not be lost for want of room for its log.
                with suppress(OSError):
                    (self.path / name).unlink(missing_ok=True)  # It may be a link.
                    (self.path / name).write_bytes(stream.content())


def no_stdin(file: str) -> SimulationError:
    return SimulationError(f"There is no file {file} to read as standard input")


def launch_of(simulator: Simulator, trial: int, inputs: Sequence[float]) -> Launch:
    """Raises SimulationError if a template cannot be filled."""
    assert isinstance(simulator.spec, ProgramStage)
    values = simulator.present(inputs)
    named = values | whole_lists(values, simulator.lists)
    commands = [fill_arguments(command, named) for command in simulator.spec.commands()]
    launch = Launch(
        trial, values, commands, input_files(simulator, values), simulator.seed_environment(inputs)
    )
    for command in commands:
        make_runnable(simulator, command, launch.files)
    simulator.spec.prepare(simulator, launch)
    return launch


def input_files(simulator: Simulator, values: dict[str, Value]) -> dict[str, File]:
    inputs = {name: value if is_finite(value) else None for name, value in values.items()}
    files = {
        INPUTS_FILE: File(json.dumps(gathered(inputs, simulator.lists)).encode() + b"\n"),
        **simulator.files,
    }
    for name, template in simulator.templates.items():
        fitting = within_field_width(name, template.content, values) if simulator.reading > 1 else values
        named = {**fitting, **whole_lists(fitting, simulator.lists)}
        try:
            files[name] = replace(template, content=fill_file(template.content, named))
        except SimulationError as error:
            raise SimulationError(f"{error.cause}, in {name}", error.details) from None
    return files


def _start(
    guard: Guard, argv: list[str], env: dict[str, str], folder: Path, stdin: str, tries: int = 100
) -> None:
    try:
        guard.start(argv, env, folder, stdin=stdin)
    except OSError as error:
        if error.errno == errno.ETXTBSY and tries:
            # Another thread forked while we wrote the program, and its child holds it open for a moment.
            time.sleep(0.02)
            return _start(guard, argv, env, folder, stdin, tries - 1)
        raise not_started(Path(argv[0]).name, error.errno or 0) from error


def _check_exit_code(spec: ProgramStage, program: str, code: int) -> None:
    if code in spec.busy_exit_codes:
        raise SimulationError(f"{program} exited with code {code}, which means busy", verdict="busy")
    if spec.accepts(code):
        return
    if signal_behind(code):
        details = (
            "A shell exits with that code when a signal has killed the program that it ran. "
            "A launcher such as mpirun may mean something else by it: see the log."
        )
    else:
        details = (
            "Its log may say why. If it succeeds with this code, list it in `ok_exit_codes`."
            if code >= 0
            else ""
        )
    raise SimulationError(f"{program} {ending(code)}", details)
