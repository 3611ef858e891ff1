"""The problem and the records that every optimiser works with."""

from modco.algorithms._core.arrays import Bools, Floats, Ints, State, first_occurrences, pack, unpack
from modco.algorithms._core.options import check_count, check_number, check_word
from modco.algorithms._core.pending import Pending
from modco.algorithms._core.problem import Desirable, Distinctness, Goals, SearchProblem, Space
from modco.algorithms._core.records import (
    NO_PARENT,
    NO_STEP,
    CaseOutcomes,
    CaseTrials,
    Outcomes,
    Population,
    Rows,
    Trials,
)

__all__ = [
    "NO_PARENT",
    "NO_STEP",
    "Bools",
    "CaseOutcomes",
    "CaseTrials",
    "Desirable",
    "Distinctness",
    "Floats",
    "Goals",
    "Ints",
    "Outcomes",
    "Pending",
    "Population",
    "Rows",
    "SearchProblem",
    "Space",
    "State",
    "Trials",
    "check_count",
    "check_number",
    "check_word",
    "first_occurrences",
    "pack",
    "unpack",
]
