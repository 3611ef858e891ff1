"""A stage that calls a Python function."""

from dataclasses import fields
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from modco.simulators._common import InputError
from modco.simulators._parsing import Flag, Name, one_or_list
from modco.simulators._stages.keys import NO_EFFECT_ON_OUTPUTS, PythonFunction
from modco.simulators._stages.python.executor import InProcessExecutor
from modco.simulators._stages.python.finding import why_missing
from modco.simulators._stages.python.function import StageFunction, shipped
from modco.simulators._stages.python.hosted import HostedExecutor
from modco.simulators._stages.signature import Signature
from modco.simulators._stages.simulator import Batch, Executor, SimulatedStage, Simulator


class PythonStage(SimulatedStage):
    key = "python"

    python: PythonFunction
    """`model.py:function` or `package.module:function`. It takes a mapping and returns one."""
    vectorized: Annotated[Flag, NO_EFFECT_ON_OUTPUTS] = False
    """The function's mappings hold one array per name."""

    curves: Annotated[
        list[Name], BeforeValidator(one_or_list, json_schema_input_type=list[str] | str), NO_EFFECT_ON_OUTPUTS
    ] = Field(default_factory=list)
    """Names under which the function also returns a pair (x, y), which is stored to be drawn."""

    def check(self) -> None:
        super().check()
        if both := self.outputs.keys() & {*self.curves}:
            raise InputError(f"{min(both)} is both an output, which is one number, and a curve. Rename one.")
        if self.vectorized and (self.produces or self.needs):
            raise InputError(
                "files are handed on design by design, so vectorized does not go with them. Remove it."
            )
        if any(source.model_fields_set for source in self.outputs.values()):
            raise InputError("a python stage returns its outputs. List only their names.")

    def executor(self, batch: Batch, in_process: bool) -> Executor:
        """Only a process of its own gives a time-out, an environment, or a folder for data files."""
        function = self._function(batch.simulator)
        has_data = bool(self.produces or self.needs) or any(
            not name.endswith(".py") for name in function.files
        )
        if in_process and self.timeout is None and not self.env and not has_data:
            return InProcessExecutor(function, batch)
        return HostedExecutor(function)

    def missing(self, simulator: Simulator) -> list[str]:
        return [reason] if (reason := why_missing(self._function(simulator))) else []

    @property
    def holds_function_object(self) -> bool:
        return callable(self.python)

    def __getstate__(self) -> dict[Any, Any]:
        return super().__getstate__() | {"__dict__": vars(self) | {"python": shipped(self.python)}}

    def _function(self, simulator: Simulator) -> StageFunction:
        signature = {field.name: getattr(simulator, field.name) for field in fields(Signature)}
        signature["outputs"] = tuple(self.outputs)
        return StageFunction(
            **signature, source=self.python, vectorized=self.vectorized, curves=tuple(self.curves)
        )
