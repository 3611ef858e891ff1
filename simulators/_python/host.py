"""The program that hosts a python stage: it loads the function once, then answers calls.

Every answer is a result, or an error for the worker to raise.
"""

import os
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from modco.simulators._failures import MachineError, SimulationError
from modco.simulators._python.calls import call
from modco.simulators._python.loading import Function, JobModules, load
from modco.simulators._simulator import Simulator

CHANNEL = 3
"""The descriptor of the connection to the worker."""


def serve() -> None:
    os.set_inheritable(CHANNEL, False)
    channel = Connection(CHANNEL)
    simulator: Simulator = channel.recv()
    folder = Path.cwd()
    sys.argv = [simulator.name]
    sys.path = _import_path(simulator)
    with JobModules(simulator, folder).visible(), suppress(EOFError):
        try:
            function = load(simulator, folder)
        except (SimulationError, MachineError) as error:
            channel.send(error)
            return
        channel.send(None)
        while True:
            os.chdir(folder)
            _answer(channel, function, simulator)


def _import_path(simulator: Simulator) -> list[str]:
    """What the submitter has beyond our own path comes first, as a script's folder does."""
    return [*(path for path in simulator.import_path if path not in sys.path), *sys.path]


def _answer(channel: Connection, function: Function, simulator: Simulator) -> None:
    trials, data = channel.recv()
    inputs = np.frombuffer(data).reshape(len(trials), len(simulator.inputs))
    outputs = np.empty((len(trials), len(simulator.outputs)))
    os.environ["MODCO_TRIAL"] = str(trials[0])
    try:
        call(function, simulator, inputs, outputs)
    except SimulationError as error:
        channel.send(error)
    else:
        channel.send(outputs.tobytes())
