import socket
import sys

import numpy as np
import pytest
from pymoo.problems import get_problem

from modco.simulators._benchmarks import builtin_problem
from modco.simulators._common import JobError
from tests.simulators.benchmarks.evaluating import at_random, plan_of


@pytest.mark.parametrize(
    ("name", "options", "key", "words"),
    [
        ("zdt11", {}, "problem", "Did you mean 'zdt1'"),
        ("dtlz2", {"objective": 3}, "problem.objective", "Did you mean 'objectives'"),
        ("truss", {"variables": 3}, "problem.variables", "Remove it"),
        ("dtlz2", {"objectives": 5, "variables": 4}, "problem.variables", "from 5 to 1000, not 4"),
        ("zdt1", {"variables": 10**30}, "problem.variables", "from 2 to 1000"),
        ("zdt1", {"variables": 2.5}, "problem.variables", "whole number"),
        ("zdt1", {"variables": float("nan")}, "problem.variables", "whole number"),
        ("zdt1", {"variables": [3]}, "problem.variables", "whole number"),
        ("deb2dk", {"knees": True}, "problem.knees", "whole number"),
        ("do2dk", {"skew": -1}, "problem.skew", "from 0 to 4"),
        ("wfg4", {"objectives": 3, "position": 3}, "problem.position", "multiple of 2"),
        ("lz09-f1", {"form": "java"}, "problem.form", "'published' or 'jmetal'"),
        ("pymoo:nothing", {}, "problem", "no problem 'nothing'"),
        ("pymoo:os.system", {}, "problem", "no problem"),
        ("pymoo:bbob-f01-1", {}, "problem", "no problem"),
        ("pymoo:modact", {}, "problem", "cannot make"),
        ("pymoo:wfg2", {}, "problem", "'variables' and 'objectives'"),
        ("pymoo:zdt1", {"variables": 10**9}, "problem.variables", "to 1000"),
        ("pymoo:zdt1", {"n_var": 5}, "problem.n_var", "variables"),
    ],
)
def test_a_wrong_problem_is_refused_with_its_fix(name, options, key, words):
    with pytest.raises(JobError) as refusal:
        builtin_problem(name, options)
    [fault] = refusal.value.faults
    assert fault.key == key
    assert words in fault.message


def test_spellings_of_one_problem_give_one_job():
    assert builtin_problem("DTLZ2", {"variables": 12.0}) == builtin_problem("dtlz2", {"objectives": 3})


@pytest.mark.parametrize(
    ("name", "options", "arguments"),
    [
        ("welded_beam", {}, {}),
        ("mw1", {"variables": 6}, {"n_var": 6}),
        ("wfg9", {"variables": 8, "objectives": 3}, {"n_var": 8, "n_obj": 3}),
        ("dascmop1", {"difficulty": 2}, {"difficulty": 2}),
        ("g5", {}, {}),
    ],
)
def test_a_pymoo_problem_gives_pymoos_values_without_the_network(name, options, arguments, monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("a host was looked up"))
    ours = at_random(plan_of(f"pymoo:{name}", **options), 20)
    f, g, h = get_problem(name, **arguments).evaluate(ours.x, return_values_of=["F", "G", "H"])
    assert ours.f == pytest.approx(f)
    assert ours.g == pytest.approx(np.hstack([g, abs(h) - 1e-4]))


def test_missing_pymoo_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo.problems", None)
    with pytest.raises(JobError, match="pip install pymoo"):
        builtin_problem("pymoo:zdt1", {})
