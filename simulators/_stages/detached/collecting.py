"""Judges a detached simulation that has ended. Nothing of a result is removed, so it can be collected again."""

import errno
import signal
from functools import partial
from pathlib import PurePath

import numpy as np

from modco.simulators._parsing import Curve, Excerpt, Measurement, log_tail
from modco.simulators._stages.attempts import AttemptBuilder
from modco.simulators._stages.detached.handle import Document, Handle
from modco.simulators._stages.failures import MachineError, SimulationError, timed_out
from modco.simulators._stages.launching import may_be_made, not_made, not_started
from modco.simulators._stages.outputs import Received
from modco.simulators._stages.program import ProgramStage, WorkFolder, no_stdin
from modco.simulators._stages.simulator import Batch
from modco.simulators._stages.verdicts import Attempt, Note

RESULT = "result.json"
_NO_FAULT = {
    "expired": "No coordinator came back within `linger`",
    "signalled": "The simulation was ended from outside",
    "withdrawn": "The simulation was withdrawn",
}


def without_result(batch: Batch, note: Note, seconds: float = 0) -> Attempt:
    attempt = AttemptBuilder(batch)
    attempt.notes[0], attempt.seconds = note, seconds
    return attempt.build()


def blameless(batch: Batch, cause: str, seconds: float = 0) -> Attempt:
    return without_result(batch, Note("lost", cause, is_blameless=True), seconds)


def collect(
    batch: Batch, handle: Handle, outcome: Document, failure: SimulationError | None = None
) -> Attempt:
    """`failure` is the scheduler's, which overrules the outcome. Raises MachineError."""
    order = handle.order()
    if order is None or (not failure and outcome["end"] in _NO_FAULT):
        return blameless(batch, _NO_FAULT[outcome["end"] if order else "withdrawn"], outcome["seconds"])
    try:
        if isinstance(batch.simulator.spec, ProgramStage):
            return _of_commands(batch, handle, order, outcome, failure)
        return _of_call(batch, handle, order, outcome, failure)
    except MachineError:
        if outcome["end"] != "exited" or outcome["code"] not in order["ok_exit_codes"]:
            handle.remove()  # Or a resume would meet the same fault, however well it was mended.
        raise


def _of_commands(
    batch: Batch, handle: Handle, order: Document, outcome: Document, failure: SimulationError | None
) -> Attempt:
    attempt, folder = AttemptBuilder(batch), WorkFolder(batch, 0, handle.work_folder)
    for streams in _output(handle, order, outcome):
        folder.add_output(*streams)
    check = partial(_check_steps, batch, handle, folder, order, outcome, failure)
    attempt.notes[0], attempt.seconds = folder.judge(attempt, check), outcome["seconds"]
    return attempt.build()


def _check_steps(
    batch: Batch,
    handle: Handle,
    folder: WorkFolder,
    order: Document,
    outcome: Document,
    failure: SimulationError | None,
) -> list[Received]:
    if failure:
        raise failure
    step = order["steps"][outcome.get("step", 0)]
    program = step["argv"][0]
    match outcome["end"]:
        case "timeout":
            raise timed_out(order["timeout"])
        case "no-stdin":
            raise no_stdin(step["stdin"])
        case "no-program":
            raise not_made(program) if may_be_made(batch.simulator, program) else _absent(handle, program)
        case "refused":
            raise not_started(PurePath(program).name, outcome["errno"] or errno.EINVAL)
        case "killed":
            raise SimulationError("The process that guards the simulator was killed", verdict="lost")
    folder.check_exit_code(outcome["step"], outcome["code"])
    return [
        Received(name, size, time, bytes.fromhex(digest)) for name, size, time, digest in order["received"]
    ]


def _of_call(
    batch: Batch, handle: Handle, order: Document, outcome: Document, failure: SimulationError | None
) -> Attempt:
    if failure:
        return without_result(batch, failure.note(), outcome["seconds"])
    if outcome["end"] == "killed" or outcome["code"] == -signal.SIGKILL:
        return without_result(batch, Note("lost", "Python was killed by SIGKILL"), outcome["seconds"])
    if outcome["end"] != "exited":
        raise _absent(handle, order["python"])
    if outcome["code"]:
        log = log_tail(*_output(handle, order, outcome)[0])
        raise MachineError(f"Stage {batch.simulator.name!r} cannot run on {_host(handle)}: {log}")
    if (result := handle.read(RESULT)) is None:
        return blameless(batch, "modco was upgraded before the simulation started")
    curves = {
        name: Measurement(np.nan, curve=Curve(np.array(x), np.array(y)))
        for name, (x, y) in result["curves"].items()
    }
    verdict, error, log = result["note"]
    note = Note(verdict, error, log, str(handle.work_folder) if result["kept"] else "", curves)
    return Attempt(np.array([result["outputs"]]), {0: note}, result["seconds"])


def _output(handle: Handle, order: Document, outcome: Document) -> list[list[Excerpt]]:
    """Standard output and error of each step."""
    end = order["stream_end_bytes"]

    def excerpt(name: str, dropped: int) -> Excerpt:
        content = (handle.folder / name).read_bytes()
        return Excerpt(content[:end], dropped, content[end:])

    return [
        [excerpt(f"stdout.{step}", stdout), excerpt(f"stderr.{step}", stderr)]
        for step, (stdout, stderr) in enumerate(outcome["dropped"])
    ]


def _absent(handle: Handle, program: str) -> MachineError:
    return MachineError(
        f"The program {program!r} was not found on {_host(handle)}. Install it there, or put it on PATH "
        "before you start modco."
    )


def _host(handle: Handle) -> str:
    return str((handle.claim() or {}).get("host", "its node"))
