import numpy as np
import pytest

from modco.service._job import load_job
from tests import needs
from tests.simulators.benchmarks.evaluating import at, evaluate

GAINS = ["m_dc", "m_2hz", "m_5hz", "m_40hz", "m_50hz", "m_125hz"]
ngspice = needs.program("ngspice")


@pytest.mark.parametrize("example", ["alpha-pro", pytest.param("alpha-pro-spice", marks=ngspice)])
def test_check_values(example):
    design = at(
        load_job(example).plan(), [430e3, 20e3, 510e3, 16e3, 51e3, 560e3, 180e3, 680e3, 47e-9, 100e-9]
    )
    values = [design.columns[name][0] for name in ["high", "low", "damping", *GAINS]]
    gains = [10.227704, 10.616565, 7.007928, -28.756923, -32.643689, -48.576987]
    assert values == pytest.approx([4.479449, 0.252807, 0.590135, *gains], abs=2e-6)
    assert design.f[0] == pytest.approx([0, -0.388677, 0.023649, 0.000551, 0.002807], abs=1e-6)
    assert design.feasible.all()


@ngspice
def test_ngspice_agrees_with_the_closed_form_on_random_feasible_designs():
    closed, spice = load_job("alpha-pro").plan(), load_job("alpha-pro-spice").plan()
    genes = np.random.default_rng(0).random((10_000, 10))
    genes = genes[evaluate(closed, closed.decode(genes)).feasible][:100]
    assert len(genes) == 100
    expected, simulated = (evaluate(plan, plan.decode(genes)) for plan in (closed, spice))
    for gain in GAINS:
        assert simulated.columns[gain] == pytest.approx(expected.columns[gain], abs=0.001, rel=0)
    assert simulated.f == pytest.approx(expected.f, abs=0.001)


def test_only_designs_that_meet_every_constraint_are_simulated():
    plan = load_job("alpha-pro").plan()
    assert [len(group) for group in plan.groups] == [6, 0]
    assert [variable.levels for variable in plan.variables] == [73] * 8 + [19] * 2


def test_the_catalogues_100_nanofarads_pass():
    plan = load_job("alpha-pro").plan()
    values = plan.decode(np.repeat((np.arange(19)[:, None] + 0.5) / 19, 10, axis=1))
    [size] = [constraint for constraint in plan.groups[0] if constraint.name == "capacitor_size"]
    assert (size.margin(values) <= 0).tolist() == [True] * 13 + [False] * 6


def test_the_two_examples_differ_only_in_their_simulator():
    closed, spice = (load_job(name).to_data() for name in ("alpha-pro", "alpha-pro-spice"))
    for job in closed, spice:
        del job["name"], job["attachments"], job["stages"][1]
        job.pop("curves", None)
    assert closed == spice
