"""Makes a detached simulation ready to start."""

import json
import os
import pickle
import sys
from dataclasses import replace
from pathlib import Path

from modco.simulators._common import File
from modco.simulators._parsing import STREAM_END_BYTES
from modco.simulators._stages import folders
from modco.simulators._stages.detached import wrapper
from modco.simulators._stages.detached.handle import QUEUED, Document, Handle
from modco.simulators._stages.environment import settings
from modco.simulators._stages.failures import MachineError
from modco.simulators._stages.guard import program as guard
from modco.simulators._stages.handover import whole_or_not_at_all
from modco.simulators._stages.launching import launch_arguments
from modco.simulators._stages.program import ProgramStage, WorkFolder
from modco.simulators._stages.signature import absolute_import_path
from modco.simulators._stages.simulator import Batch

CALL = "call.pickle"
_BOOT = (
    "import sys; sys.path = sys.argv[2:]; "
    "from modco.simulators._stages.detached.python_call import main; main(sys.argv[1])"
)
# Read now: an upgrade on the disk must not give this process the wrapper of another release.
_SCRIPTS = {
    wrapper.WRAPPER_SCRIPT: File(Path(wrapper.__file__).read_bytes()),
    "guard.py": File(Path(guard.__file__).read_bytes()),
}


def prepare(batch: Batch, handle: Handle) -> None:
    """For the batch's one design. Raises SimulationError if its files cannot be made."""
    spec = batch.simulator.spec
    if not handle.folder.parent.is_dir():
        raise MachineError(
            f"The folder {handle.folder.parent} is not there. `linger` needs a home that the nodes share."
        )
    handle.remove()
    with folders.writing_to(handle.work):
        handle.folder.mkdir()
        handle.work_folder.mkdir(mode=0o700)
        folders.write_files(handle.folder, _SCRIPTS | ({QUEUED: File(b"")} if spec.queue else {}))
        order = {
            "folder": str(handle.work_folder),
            "linger": spec.linger if batch.handle else None,
            "python": sys.executable,
            "stream_end_bytes": STREAM_END_BYTES,
            **(_commands if isinstance(spec, ProgramStage) else _call)(batch, handle),
        }
        with whole_or_not_at_all(handle.folder / wrapper.ORDER) as file:
            file.write(json.dumps(order).encode())


def wrapper_command(handle: Handle) -> list[str]:
    """With the Python behind the virtual environment, which an upgrade may replace."""
    return [os.path.realpath(sys.executable), "-B", "-E", "-S", str(handle.folder / wrapper.WRAPPER_SCRIPT)]


def _commands(batch: Batch, handle: Handle) -> Document:
    spec, folder = batch.simulator.spec, WorkFolder(batch, 0, handle.work_folder)
    assert isinstance(spec, ProgramStage)
    launch = folder.fill()
    steps: list[Document] = []
    for command in launch.commands:
        defaults, env = settings(batch, command)
        steps.append(
            {
                "argv": launch_arguments(batch.simulator, command, folder.path, find_later=True),
                "defaults": defaults,
                "env": env | launch.env | {"MODCO_TRIAL": str(launch.trial)},
                "stdin": (not steps and spec.stdin) or os.devnull,
            }
        )
    return {
        "steps": steps,
        "timeout": spec.timeout,
        "ok_exit_codes": [c for c in range(256) if spec.accepts(c) and c not in spec.busy_exit_codes],
        "received": [[*file[:-1], file.digest.hex()] for file in folder.received_results()],
    }


def _call(batch: Batch, handle: Handle) -> Document:
    """The function runs as it would in a slot, which also sees to its time-out."""
    simulator = batch.simulator.with_keys(queue=None, linger=None)
    plain = replace(batch, simulator=simulator, work=handle.folder, store=batch.store.absolute(), handle="")
    (handle.folder / CALL).write_bytes(pickle.dumps(plain))
    argv = [sys.executable, "-c", _BOOT, str(handle.folder), *absolute_import_path()]
    step = {"argv": argv, "defaults": {}, "env": {}, "stdin": os.devnull}
    return {"steps": [step], "timeout": None, "ok_exit_codes": [0]}
