"""Screening: search on a model of the costly stages, and simulate only what looks most promising."""

from modco.algorithms._screening.case_screened import CaseScreened
from modco.algorithms._screening.denoising import Denoised, denoised
from modco.algorithms._screening.formulas import CaseLayout, Stage
from modco.algorithms._screening.screened import Screened
from modco.algorithms._screening.verification import SimulationBudget

__all__ = ["CaseLayout", "CaseScreened", "Denoised", "Screened", "SimulationBudget", "Stage", "denoised"]
