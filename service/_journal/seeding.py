"""What a run is given to begin with beyond its job: by its parent, or by a start file with outputs."""

import sqlite3
from dataclasses import dataclass
from typing import NamedTuple, Self

from modco.algorithms._core import Floats, Ints, State, pack, unpack
from modco.service._journal import database
from modco.simulators._problem import Plan


class ImportedOutputs(NamedTuple):
    stage: int
    columns: Ints
    """Those of the stage's inputs that are known, and by which the outputs are found."""
    inputs: Floats
    outputs: Floats


@dataclass(frozen=True, eq=False)
class Seeding:
    first_trial: int
    start: Floats
    """Genes of the first trials."""
    imported: int
    """So many of those, from the first, come with imported outputs."""
    expected: Floats
    """The imported outputs of the probes: the first of `start`, which are simulated before all else."""
    start_if_refuted: Floats
    """In place of `start`, if the probes give other outputs. It begins with them too."""
    free_trials: int
    """How many of `start` are a parent's, and so do not count against the budget."""
    imports: list[ImportedOutputs]
    outside: list[Floats]
    """By stage, a table of valid simulations that are no design of this run. A model learns from them."""

    def document(self) -> State:
        return vars(self) | {
            "start": pack(self.start),
            "start_if_refuted": pack(self.start_if_refuted),
            "expected": pack(self.expected),
            "imports": [[stage, *map(pack, tables)] for stage, *tables in self.imports],
            "outside": [*map(pack, self.outside)],
        }

    @classmethod
    def read(cls, connection: sqlite3.Connection) -> Self | None:
        if not (stored := database.document(connection, "seeding")):
            return None
        arrays = {
            "start": unpack(stored["start"]),
            "start_if_refuted": unpack(stored["start_if_refuted"]),
            "expected": unpack(stored["expected"]),
            "imports": [ImportedOutputs(stage, *map(unpack, tables)) for stage, *tables in stored["imports"]],
            "outside": [*map(unpack, stored["outside"])],
        }
        return cls(**stored | arrays)


def pinned(plan: Plan, pins: State | None) -> Plan:
    """The plan, changed to decode inherited designs to exactly the values that were simulated."""
    if pins:
        plan.decode.add_pins(unpack(pins))
    return plan
