import json

import moocore
import numpy as np
import pytest
from scipy.stats import spearmanr

from modco.algorithms._core import Space
from modco.algorithms._screening.accuracy import Accuracy
from modco.algorithms._screening.history import MOST_RECORDS, Records, bounded, fingerprints, instructive
from modco.algorithms._screening.hypervolume import Box, greatest_gains, reaches
from modco.algorithms._screening.sampling import directions


@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
def test_each_pick_adds_nearly_the_greatest_exact_hypervolume(objectives):
    rng = np.random.default_rng(objectives)
    front, offers = 0.3 + 0.7 * rng.random((5, objectives)), rng.random((30, objectives))
    rays = directions(rng, 20_000, objectives)
    covered = reaches(1 - front, rays).max(axis=0)
    picks = greatest_gains(reaches(1 - offers, rays)[None], covered[None], objectives, 3)
    assert picks
    for pick in picks:
        volumes = np.array([moocore.hypervolume(np.vstack([front, offer]), ref=1) for offer in offers])
        assert volumes[pick] > volumes.max() - 0.002
        front = np.vstack([front, offers[pick]])


def test_a_design_that_only_just_escapes_domination_sets_no_scale():
    line = np.linspace(0, 1, 20)
    box = Box.around(np.vstack([np.column_stack([line, 1 - line]), [-1e-9, 1e4]]), 0.1)
    assert box.reference == pytest.approx([1.1, 1.1])


def observed(predicted, real):
    accuracy = Accuracy(real.shape[1])
    accuracy.expect(np.arange(len(real)), predicted)
    restored = Accuracy(real.shape[1])
    restored.restore(json.loads(json.dumps(accuracy.state())))
    restored.observe(np.arange(len(real)), real)
    return restored


def test_accuracy_is_spearmans_correlation_of_the_outputs_that_vary():
    rng = np.random.default_rng(1)
    real = np.column_stack([rng.integers(9, size=40), np.ones(40)])
    predicted = real + rng.normal(0, 3, real.shape)
    assert observed(predicted, real).value() == pytest.approx(spearmanr(predicted[:, 0], real[:, 0])[0])
    assert observed(predicted[:5], real[:5]).value() is None
    assert (observed(real, real).share(), observed(-real, real).share()) == (1, 0)


def test_a_long_history_keeps_its_best_and_latest_designs():
    count = MOST_RECORDS + 1
    genes = np.random.default_rng(2).random((count, 2))
    records = Records(np.arange(count), genes, genes, np.zeros((count, 1)), genes)
    wanted = {*np.flatnonzero(moocore.is_nondominated(genes)), count - 1}
    kept = bounded(records)
    examples = kept[instructive(kept, Space.continuous(2), 100)]
    assert len(kept) < MOST_RECORDS and len(examples) == 100
    assert wanted <= set(examples.ids)
    assert examples.genes.sum(axis=1).max() > 1.5, "the model must also know where designs are poor"


def test_genes_in_one_bin_are_one_design():
    first, same, other = fingerprints(Space.mixed([4, 0]), np.array([[0.0, 0.5], [0.2, 0.5], [0.3, 0.5]]))
    assert first == same != other
