"""Choosing among good designs: the shortlist, preferences and distinctness."""

from modco.algorithms._decision.distinctness import Separation, euclidean
from modco.algorithms._decision.preferences import Preference, average_rank, most_preferred, preference_scores
from modco.algorithms._decision.shortlist import Shortlist, contenders, shortlist
from modco.algorithms._decision.variety import Variety

__all__ = [
    "Preference",
    "Separation",
    "Shortlist",
    "Variety",
    "average_rank",
    "contenders",
    "euclidean",
    "most_preferred",
    "preference_scores",
    "shortlist",
]
