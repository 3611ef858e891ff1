"""What one simulation starts with, made again without running it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from modco.simulators._common import File, InputError
from modco.simulators._stages.failures import SimulationError
from modco.simulators._stages.keys import as_text
from modco.simulators._stages.program import ProgramStage, input_files, launch_of
from modco.simulators._stages.simulator import Simulator


@dataclass(frozen=True)
class Deck:
    files: Mapping[str, File]
    """Without those that an earlier stage hands on."""
    commands: Sequence[Sequence[str]] = ()
    stdin: str | None = None
    env: Mapping[str, str] = field(default_factory=dict)
    """What the job and the design add to the worker's environment."""


def deck_of(simulator: Simulator, trial: int, inputs: Sequence[float]) -> Deck:
    """Raises `InputError` if a template cannot be filled. A function's argument is given as inputs.json."""
    spec = simulator.spec
    try:
        if not isinstance(spec, ProgramStage):
            return Deck(input_files(simulator, simulator.present(inputs)))
        launch = launch_of(simulator, trial, inputs)
    except SimulationError as error:
        raise InputError(error.note().error) from None
    return Deck(launch.files, launch.commands, spec.stdin, as_text(spec.env) | launch.env)
