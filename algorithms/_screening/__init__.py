"""Screening: search on a model of the costly stages, and simulate only what looks most promising."""

from modco.algorithms._screening.case_screened import CaseScreened
from modco.algorithms._screening.classification import Classification
from modco.algorithms._screening.denoising import Denoised, denoised
from modco.algorithms._screening.features import HALF_RANGE, MOST_CHOICES, Features, indicators
from modco.algorithms._screening.formulas import CaseLayout, Stage
from modco.algorithms._screening.kernel import Kernel
from modco.algorithms._screening.learner import STRETCH, TREND
from modco.algorithms._screening.regression import Regression, tune
from modco.algorithms._screening.screened import Screened
from modco.algorithms._screening.threads import one_thread
from modco.algorithms._screening.verification import SimulationBudget

__all__ = [
    "HALF_RANGE",
    "MOST_CHOICES",
    "STRETCH",
    "TREND",
    "CaseLayout",
    "CaseScreened",
    "Classification",
    "Denoised",
    "Features",
    "Kernel",
    "Regression",
    "Screened",
    "SimulationBudget",
    "Stage",
    "denoised",
    "indicators",
    "one_thread",
    "tune",
]
