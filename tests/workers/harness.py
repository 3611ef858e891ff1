"""Stages, tasks and a listener for the tests of every pool."""

import time
from contextlib import suppress
from itertools import count
from queue import SimpleQueue

import numpy as np
import psutil

from modco.simulators._common import File, Input
from modco.simulators._stages import Batch, Simulator, StageSpec
from modco.workers._factory import open_pool
from modco.workers._pool import Finished, Resized, Task

PATIENCE = 120


def simulator(name, inputs=(Input("x"),), outputs=("y",), **keys):  # noqa: B008
    """From the keys of a stage, and the files and constants that they would name."""
    named = {key: keys.pop(key) for key in ("files", "templates", "constants") if key in keys}
    keys = {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in (keys | {"outputs": outputs}).items()
    }
    spec = StageSpec.model_validate(keys).kind
    return Simulator(name=name, inputs=inputs, outputs=tuple(spec.outputs), spec=spec, **named)


def shell(script, **options):
    """A stage that turns `x` into `y`."""
    return simulator("solver", command=("sh", "-c", script), **options)


def python(source, **options):
    files = {"model.py": File(source.encode())}
    return simulator("model", python="model.py:f", files=files, **options)


ECHO = shell("echo y = {{ x }}")
SQUARE = python("def f(v): return {'y': v['x'] ** 2}")


def sleeper(pid_file, **options):
    """Hangs, after writing its process id."""
    return shell(f"echo $$ > {pid_file}.new; mv {pid_file}.new {pid_file}; exec sleep 600", **options)


class Rig:
    """An open pool with its reports."""

    def __init__(self, work, workers=None, address=None):
        self.work, self.reports, self._ids = work, SimpleQueue(), count()
        self.pool = open_pool(self.reports.put, workers=workers, address=address)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.pool.close()

    def start(self, simulator, *xs, alone=False, run="run"):
        inputs = np.array(xs or [1], float)[:, None]
        task = Task(next(self._ids), Batch(run, simulator, np.arange(len(inputs)), inputs, self.work), alone)
        self.pool.start(task)
        return task.id

    def report(self):
        while isinstance(report := self.reports.get(timeout=PATIENCE), Resized):
            pass
        return report

    def outputs(self, simulator, *xs, **options):
        task = self.start(simulator, *xs, **options)
        report = self.report()
        assert isinstance(report, Finished) and report.task == task, report
        return report.attempt.outputs[:, 0].tolist()


def wait_until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def process_in(pid_file):
    wait_until(pid_file.exists)
    return psutil.Process(int(pid_file.read_text()))


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True
