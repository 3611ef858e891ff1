"""What a stage is given and must give. A python stage's process needs no more, and so starts quickly."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from modco.simulators._common import SEED, File, Input, Lists, Value


def absolute_import_path() -> tuple[str, ...]:
    return tuple(str(Path(entry).absolute()) for entry in sys.path)


@dataclass(frozen=True, eq=False, kw_only=True)
class Signature:
    name: str
    inputs: tuple[Input, ...]
    outputs: tuple[str, ...]
    constants: Mapping[str, Value] = field(default_factory=dict)
    lists: Lists = field(default_factory=dict)
    """Those of which it sees every element, among its inputs or its constants."""
    files: Mapping[str, File] = field(default_factory=dict)
    """By relative path with forward slashes. A python stage's own file is among them."""
    import_path: tuple[str, ...] = field(default_factory=absolute_import_path, repr=False)
    """The submitter's `sys.path`, where a script's function finds the modules beside the script."""

    def present(self, row: Sequence[float]) -> dict[str, Value]:
        """One design with the constants. Each element of a list is under its own name."""
        values: dict[str, Any] = dict(zip(self.input_names, row, strict=True))
        for entry in self.typed_inputs:
            values[entry.name] = entry.present(values[entry.name])
        values.update(self.constants)
        return values

    def seed_environment(self, row: Sequence[float]) -> dict[str, str]:
        """Empty unless the stage is noisy. Then the seed is its last input."""
        return {SEED: f"{row[-1]:.0f}"} if self.input_names[-1:] == (SEED,) else {}

    @cached_property
    def input_names(self) -> tuple[str, ...]:
        return tuple(entry.name for entry in self.inputs)

    @cached_property
    def typed_inputs(self) -> tuple[Input, ...]:
        """Those that the stage does not see as floats."""
        return tuple(entry for entry in self.inputs if entry.integer or entry.choices is not None)
