"""The designs that an earlier run has to offer: its own, and those that it set aside for a later fork."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

from modco.algorithms._core import Bools, Floats, Ints, State, pack, unpack
from modco.service._journal import database
from modco.service._queries import Stored
from modco.simulators._common import Input, flattened
from modco.simulators._problem import NamedValues, Variable


@dataclass(frozen=True, eq=False)
class OldDesigns:
    """By name, in the terms of the job that made them."""

    ids: Ints
    values: NamedValues
    variables: list[str]
    genes: Mapping[Variable, Floats]
    """Empty for those that were set aside."""

    def set_aside(self, rows: Bools) -> State:
        values = self.values.of(self.variables)
        return {
            "ids": pack(self.ids[rows]),
            "kinds": [vars(kind) for kind in values.kinds],
            "table": pack(values.table[rows]),
            "constants": dict(values.constants),
            "variables": self.variables,
        }

    @classmethod
    def _restored(cls, state: State) -> Self:
        kinds = [
            Input(**kind | {"choices": kind["choices"] and tuple(kind["choices"])}) for kind in state["kinds"]
        ]
        return cls(
            unpack(state["ids"]),
            NamedValues(kinds, unpack(state["table"]), state["constants"]),
            state["variables"],
            {},
        )

    @classmethod
    def of(cls, stored: Stored, offset: int) -> Iterator[Self]:
        """Its own come first, sorted by id. `offset` is added to the ids."""
        plan, designs = stored.plan, stored.designs(stored.overview.ids)
        values = NamedValues(plan.kinds, stored.values(designs), flattened(stored.job.constants))
        # The gene of an inactive variable does not stand for the value that the design had.
        masked = designs.genes * plan.decode.active(designs.genes)
        genes = dict(zip(plan.variables, masked.T, strict=True))
        yield cls(designs.ids + offset, values, [variable.name for variable in plan.variables], genes)
        for state in database.document(stored.connection, "set_aside") or ():
            yield replace(table := cls._restored(state), ids=table.ids + offset)
