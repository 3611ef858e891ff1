"""Runs a command stage: one fresh folder and one guarded process for each design."""

import errno
import json
import os
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from modco.simulators import _dakota, _folders
from modco.simulators._environment import environment
from modco.simulators._failures import MachineError, SimulationError, ending, is_finite
from modco.simulators._guard.client import Guard
from modco.simulators._outputs.reader import read_outputs
from modco.simulators._outputs.text import Excerpt, log_tail
from modco.simulators._programs import launch_arguments, make_runnable
from modco.simulators._simulator import Attempt, Batch, File, Note, Simulator, Value
from modco.simulators._tally import Tally
from modco.simulators._templates import fill_file, fill_text


class CommandStage:
    """Serves any command stage, as it holds nothing but a guard."""

    def __init__(self) -> None:
        self._guard = Guard()

    def run(self, batch: Batch) -> Attempt:
        tally = Tally(batch)
        env = environment(batch)
        for row in range(len(batch.trials)):
            try:
                self._guard.open()
            except SimulationError as error:
                tally.notes[row] = error.note()
                continue
            started = time.perf_counter()
            tally.notes[row] = _Simulation(self._guard, batch, row, env).run(tally)
            tally.seconds += time.perf_counter() - started
        return tally.attempt()

    def interrupt(self) -> None:
        self._guard.interrupt()

    def close(self) -> None:
        self._guard.close()


class _Simulation:
    def __init__(self, guard: Guard, batch: Batch, row: int, env: dict[str, str]) -> None:
        self._guard, self._batch, self._row = guard, batch, row
        self._simulator = batch.simulator
        self._trial = int(batch.trials[row])
        self._env = {**env, "MODCO_TRIAL": str(self._trial)}
        self._values = batch.simulator.present(batch.inputs[row].tolist())
        self._stdout = self._stderr = Excerpt(b"")
        self._folder = _folders.attempt_folder(batch, row)

    def run(self, tally: Tally) -> Note:
        kept = ""
        try:
            note = self._judge(tally)
            if _folders.is_kept(self._simulator.keep, note.verdict):
                self._save_logs()
                kept = str(self._folder)
        finally:
            if not kept:
                _folders.remove(self._folder)
        return replace(note, log=log_tail(self._stdout, self._stderr), folder=kept)

    def _judge(self, tally: Tally) -> Note:
        try:
            _check_exit_code(self._simulator, self._execute(self._prepare()))
            tally.outputs[self._row] = self._read()
        except SimulationError as error:
            _folders.check_free_space(self._batch.work)
            return error.note()
        return Note("ok")

    def _prepare(self) -> list[str]:
        """Fill the folder. Returns the command to run in it."""
        simulator = self._simulator
        command = [fill_text(word, self._values) for word in simulator.command]
        files = _files(simulator, self._values)
        make_runnable(simulator, command, files)
        if simulator.protocol:
            files[_dakota.PARAMETERS] = File(_dakota.parameters(simulator, self._values, self._trial))
            files.pop(_dakota.RESULTS, None)
            command += [_dakota.PARAMETERS, _dakota.RESULTS]
            self._env |= _dakota.ENVIRONMENT
        _folders.write_files(self._folder, files)
        return launch_arguments(simulator, command, self._folder)

    def _execute(self, argv: list[str]) -> int:
        try:
            _start(self._guard, argv, self._env, self._folder)
            code = self._guard.wait(self._simulator.timeout)
        finally:
            self._stdout, self._stderr = self._guard.output()
        assert code is not None
        return code

    def _read(self) -> list[float]:
        if self._simulator.protocol:
            return _dakota.results(self._simulator, self._folder)
        return read_outputs(self._simulator, self._stdout, self._folder)

    def _save_logs(self) -> None:
        streams = {"modco-stdout.log": self._stdout, "modco-stderr.log": self._stderr}
        for name, stream in streams.items():
            if stream.head:
                # A result must not be lost for want of room for its log.
                with suppress(OSError):
                    (self._folder / name).write_bytes(stream.content())


def _files(simulator: Simulator, values: dict[str, Value]) -> dict[str, File]:
    inputs = {name: value if is_finite(value) else None for name, value in values.items()}
    files = {"inputs.json": File(json.dumps(inputs).encode() + b"\n"), **simulator.files}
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


def _check_exit_code(simulator: Simulator, code: int) -> None:
    cause = f"The simulator {ending(code)}"
    if code in simulator.busy_exit_codes:
        raise SimulationError(f"{cause}, which means busy", verdict="busy")
    if code in simulator.ok_exit_codes or (simulator.protocol and _dakota.ignores(code)):
        return
    raise SimulationError(
        cause, "If it succeeds with this code, list it in `ok_exit_codes`." if code >= 0 else ""
    )
