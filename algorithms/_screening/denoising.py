"""Tells designs that are good from those that were lucky, by what their neighbours gave."""

from typing import NamedTuple

import numpy as np

from modco.algorithms._core import Floats, Ints, Population, SearchProblem
from modco.algorithms._screening.case_model import OUTCOMES, CaseModel
from modco.algorithms._screening.formulas import CaseFormulas
from modco.algorithms._screening.history import Records
from modco.algorithms._screening.threads import one_thread

_LATEST = 100


class Denoised(NamedTuple):
    objectives: Floats
    """By design, like the next two."""
    margins: Floats
    doubts: Floats
    """The standard deviations of those margins."""
    noise: Floats
    """By violation column, how far single draws lie from the model, as a standard deviation."""


def denoised(
    problem: SearchProblem,
    formulas: CaseFormulas,
    designs: Population,
    rows: Ints,
    cases: Ints,
    outputs: Floats,
) -> Denoised | None:
    """The outputs were simulated for these rows of `designs`, in these cases. None if they are too few."""
    with one_thread():
        model = CaseModel(problem, formulas)
        model.observe(designs.genes[rows], cases, outputs)
        model.learn(Records(**vars(designs), outputs=model.blank(len(designs))[0]))
        if not model.ready:
            return None
        expected = model.believe(designs.genes)
        doubts = model.imagine(designs.genes, model.errors(OUTCOMES, np.random.default_rng(0))).margins.std(
            axis=0
        )
        misses = np.nan_to_num(np.abs(model.residuals(_LATEST)), posinf=0)
        # A few may be wild, and then the median, scaled as for a normal distribution, says more.
        noise = np.minimum(np.sqrt((misses**2).mean(axis=0)), 1.48 * np.median(misses, axis=0))
    return Denoised(expected.objectives, expected.margins, np.nan_to_num(doubts), noise)
