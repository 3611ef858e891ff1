"""The program that hosts a python stage: it loads the function once, then answers calls.

Every answer is a result, or an error for the worker to raise.
"""

import os
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from modco.simulators._stages.failures import MachineError, SimulationError
from modco.simulators._stages.python.calls import call
from modco.simulators._stages.python.function import StageFunction
from modco.simulators._stages.python.loading import Function, JobModules, load

CHANNEL = 3
"""The descriptor of the connection to the worker."""


def serve() -> None:
    os.set_inheritable(CHANNEL, False)
    channel = Connection(CHANNEL)
    stage: StageFunction = channel.recv()
    folder = Path.cwd()
    sys.argv = [stage.name]
    sys.path = _import_path(stage)
    with JobModules(stage, folder).visible(), suppress(EOFError):
        try:
            function = load(stage, folder)
        except (SimulationError, MachineError) as error:
            channel.send(error)
            return
        channel.send(None)
        while True:
            os.chdir(folder)
            _answer(channel, function, stage)


def _import_path(stage: StageFunction) -> list[str]:
    """What the submitter has beyond our own path comes first, as a script's folder does."""
    return [*(path for path in stage.import_path if path not in sys.path), *sys.path]


def _answer(channel: Connection, function: Function, stage: StageFunction) -> None:
    trials, data = channel.recv()
    inputs = np.frombuffer(data).reshape(len(trials), len(stage.inputs))
    outputs = np.empty((len(trials), len(stage.outputs)))
    os.environ["MODCO_TRIAL"] = str(trials[0])
    try:
        curves = call(function, stage, inputs, outputs)
    except SimulationError as error:
        channel.send(error)
    else:
        channel.send((outputs.tobytes(), curves))
