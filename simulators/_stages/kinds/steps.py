"""A stage that runs several commands in one folder, and checks the exit code of each."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from modco.simulators._common import InputError, limits
from modco.simulators._parsing import NamesFiles
from modco.simulators._stages.keys import Arguments
from modco.simulators._stages.program import ProgramStage


def _lists(steps: Any) -> Any:
    if (
        isinstance(steps, list)
        and len(steps) > 1
        and all(isinstance(step, str) and " " not in step for step in steps)
    ):
        raise InputError(
            'should be a list of commands, each a list, as in [["gmsh", "-3", "part.geo"], ["ccx", "part"]].'
        )
    return steps


class StepsStage(ProgramStage):
    key = "steps"

    steps: Annotated[
        list[Arguments],
        Field(min_length=1, max_length=limits.STAGE_STEPS),
        BeforeValidator(_lists),
        NamesFiles.ARGUMENTS,
    ]
    """Commands that run one after the other in one folder. Outputs are read from all that they print."""

    def commands(self) -> list[list[str]]:
        return self.steps
