"""A python stage as the one step of a detached simulation. Its result is plain JSON, which any release can read."""

import json
import pickle
import sys
from contextlib import closing, suppress
from pathlib import Path

from modco.simulators._stages.detached.collecting import RESULT
from modco.simulators._stages.detached.orders import CALL
from modco.simulators._stages.failures import MachineError
from modco.simulators._stages.runner import Runner
from modco.simulators._stages.verdicts import Note


def main(folder: str) -> None:
    try:
        batch = pickle.loads(Path(folder, CALL).read_bytes())
    except Exception:
        return  # Another release submitted it. With no result, it is submitted anew.
    try:
        with closing(Runner()) as runner:
            attempt = runner.run(batch)
    except MachineError as error:
        sys.exit(str(error))
    note, is_kept = attempt.notes.get(0, Note("ok")), False
    with suppress(OSError):
        is_kept = bool(note.folder and Path(note.folder).replace(Path.cwd()))
    curves = {name: each.curve for name, each in note.measurements.items() if each.curve}
    result = {
        "outputs": attempt.outputs[0].tolist(),
        "seconds": attempt.seconds,
        "note": [note.verdict, note.error, note.log],
        "kept": is_kept,
        "curves": {name: [curve.x.tolist(), curve.y.tolist()] for name, curve in curves.items()},
    }
    Path(folder, RESULT).write_text(json.dumps(result))
