"""Builds small stages and runs them."""

from textwrap import dedent

import numpy as np

from modco.simulators._common import File, Input
from modco.simulators._stages import Batch, Runner
from tests.workers import harness


def stage(*, inputs=("x",), outputs=("f",), files=None, templates=None, constants=None, **keys):
    """`outputs` are names, or sources by name."""
    return harness.simulator(
        "sim",
        inputs=tuple(Input(entry) if isinstance(entry, str) else entry for entry in inputs),
        outputs=outputs if isinstance(outputs, dict) else list(outputs),
        files=_files(files),
        templates=_files(templates),
        constants=constants or {},
        **keys,
    )


def shell(script, **settings):
    """A stage whose script has the input as $1."""
    return stage(command=("/bin/sh", "-c", dedent(script), "sim", "{{ x }}"), **settings)


def model(source, files=None, **settings):
    return stage(python="model.py:f", files={"model.py": source, **(files or {})}, **settings)


def _files(contents):
    return {
        name: File(content if isinstance(content, bytes) else dedent(content).lstrip("\n").encode())
        for name, content in (contents or {}).items()
    }


class Harness:
    def __init__(self, work, in_process=False):
        self.work = work
        self.runner = Runner(in_process=in_process)

    def batch(self, simulator, designs=(1,), run="run"):
        inputs = np.array(designs, dtype=float).reshape(len(designs), len(simulator.inputs))
        return Batch(run, simulator, np.arange(len(designs)) + 7, inputs, self.work)

    def run(self, simulator, designs=(1,), run="run"):
        return self.runner.run(self.batch(simulator, designs, run))

    def values(self, simulator, designs=(1,), run="run"):
        """The first output of each design, all of which must succeed."""
        attempt = self.run(simulator, designs, run)
        assert verdicts(attempt) == ["ok"] * len(designs), attempt.notes
        return attempt.outputs[:, 0].tolist()

    def failure(self, simulator):
        attempt = self.run(simulator)
        assert verdicts(attempt) == ["failed"]
        return attempt.notes[0]

    def folders(self):
        return sorted(path.name for path in self.work.glob("[0-9]*"))


def verdicts(attempt):
    found = [
        attempt.notes[row].verdict if row in attempt.notes else "ok" for row in range(len(attempt.outputs))
    ]
    for verdict, outputs in zip(found, attempt.outputs, strict=True):
        assert np.isfinite(outputs).all() if verdict == "ok" else np.isnan(outputs).all()
    return found


def cause(note):
    return note.error.partition("\n")[0]


def wait_until(condition):
    harness.wait_until(condition, seconds=60)


def is_alive(process):
    return not harness.is_gone(process)
