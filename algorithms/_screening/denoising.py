"""Tells designs that are good from those that were lucky, by what their neighbours gave."""

from typing import NamedTuple

import numpy as np

from modco.algorithms._core import Floats, Ints, Population, SearchProblem
from modco.algorithms._screening.case_model import OUTCOMES, CaseModel
from modco.algorithms._screening.formulas import CaseFormulas
from modco.algorithms._screening.history import Records
from modco.algorithms._screening.screened import one_thread


class Denoised(NamedTuple):
    """One row for each design."""

    objectives: Floats
    margins: Floats
    doubts: Floats
    """The standard deviations of those margins."""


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
        doubts = model.imagine(designs.genes, OUTCOMES, np.random.default_rng(0)).margins.std(axis=0)
    return Denoised(expected.objectives, expected.margins, np.nan_to_num(doubts))
