"""Screening: search on a model of the costly stages, and simulate only what looks most promising."""

from modco.algorithms._screening.formulas import Stage
from modco.algorithms._screening.screened import Screened

__all__ = ["Screened", "Stage"]
