"""Explains a run from its journal, with no simulation."""

from modco.service._common.explanation import Explanation
from modco.service._queries.stored import Stored


def explanation_of(stored: Stored) -> Explanation:
    return Explanation(notes=[f"{len(stored.overview.ids):,} designs are recorded; none is explained yet."])
