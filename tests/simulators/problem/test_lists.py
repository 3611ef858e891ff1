"""`size` on a variable, and constants that are lists."""

import json
from statistics import fmean

import numpy as np
import pytest

from modco.simulators._stages import deck_of
from tests.simulators.problem.making import UNIT, as_dict, plan_of, refusal

PARTS = {"parts.csv": "farad,part,price,tol\n1,A,5,0.1\n2,B,7,0.2\n"}
KEYS = {
    "variables": {
        "k": {"min": 0, "max": 10, "size": 3},
        "metal": {"choices": ["al", "cast iron"], "size": 2},
        "C": {"catalog": "parts.csv", "column": "farad", "size": 2, "tolerance": "C.tol * C"},
        "one": {"min": 1, "max": 3, "step": 1, "size": 1},
    },
    "constants": {"w": [2, 3, 5], "wanted": ["al", "al"], "c": 1},
    "attachments": PARTS,
}
GENES = np.array([[0.25, 0.5, 0.125, 0, 1, 1, 0, 0.5]])
K, W = [2.5, 5.0, 1.25], [2, 3, 5]


def test_expressions_agree_with_python():
    expected = {
        "k[0] - k[ 2 ] * w[1]": K[0] - K[2] * W[1],
        "sum(k)": sum(K),
        "mean(k)": fmean(K),
        "mean(k, w, 4)": fmean([*K, *W, 4]),
        "min(k) + 10 * max(k)": min(K) + 10 * max(K),
        "max(k, 7) + min(w, k[2])": 7 + K[2],
        "sum(w * (k - mean(k))**2)": sum(w * (k - fmean(K)) ** 2 for k, w in zip(K, W, strict=True)),
        "sum(k if k > 2 else -w)": K[0] + K[1] - W[2],
        "sum(2**w) + mean(w)": 44 + fmean(W),
        "sum(k / max(max(k), 1))": sum(K) / max(K),
        "sum(w)": 10,
        "sum(metal == 'al') + 10 * sum(metal != wanted)": 11,
        "sum(C * C.Price) + C[1].price": 2 * 7 + 1 * 5 + 5,
        "sum(one) + max(one)": 4,
    }
    plan = plan_of(**KEYS, stages=[{"formulas": {f"f{n}": text for n, text in enumerate(expected)}}])
    values = plan.decode(
        np.repeat(GENES, 3, axis=0)
    )  # As many designs as elements, so that a mix-up would run.
    values[1:, :3] = 9
    plan.compute(0, values)
    found = [value for name, value in as_dict(plan, values[0]).items() if name.startswith("f")]
    assert found == pytest.approx([*expected.values()])
    assert [*map(type, found)] == [*map(type, expected.values())]
    assert plan.production.tolerances.of(values)[0].tolist() == [0.4, 0.1]


def test_a_sum_does_not_depend_on_the_designs_beside_it():
    plan = plan_of(variables={"k": UNIT | {"size": 200}}, objectives={"f": "sum(k)"})
    values = plan.decode(np.random.default_rng(1).random((20, 200)))
    assert plan.objective_values(values).tolist() == [
        plan.objective_values(v[None])[0].tolist() for v in values
    ]


def test_a_sum_that_is_missed_only_by_rounding_is_met():
    plan = plan_of(
        variables={"k": UNIT | {"size": 2}}, constants={"w": [1, 1]}, constraints={"c": "sum(w * k) <= 0.3"}
    )
    margins = plan.constraints[0].margin(np.array([[0.1, 0.2], [0.2, 0.1], [0.1, 0.2 + 1e-12]]))
    assert (margins > 0).tolist() == [False, False, True]


def test_rounding_is_judged_by_the_size_of_constant_lists_too():
    plan = plan_of(
        variables={"k": UNIT | {"size": 2}},
        constants={"gain": [1e12, 1], "most": [3.3, 1]},
        constraints={"c": "max(gain * k - most) <= 0"},
    )
    assert 1e12 * 3.3e-12 > 3.3
    margins = plan.constraints[0].margin(np.array([[3.3e-12, 0], [3.300001e-12, 0]]))
    assert (margins > 0).tolist() == [False, True]


def deck(template="", command=("sim",), **keys):
    stage = {"command": command, "templates": ["deck"], "outputs": ["f"]} | keys
    plan = plan_of(**KEYS | {"attachments": PARTS | {"deck": template}}, stages=[stage])
    return deck_of(plan.stages[0].simulator, 0, plan.decode(GENES)[0, plan.stages[0].inputs].tolist())


def test_a_command_gets_lists():
    made = deck(
        "{{ k }}|{{ k:5.2f }}|{{ k[1] }}|{{ w }}|{{ C[0].Part }}|{{ C.Part }}",
        ["sim", "{{ metal }}", "-k={{ k }}"],
    )
    assert made.files["deck"].content == b"2.5 5.0 1.25| 2.50  5.00  1.25|5.0|2 3 5|B|B A"
    assert made.commands == [["sim", "al", "cast iron", "-k=2.5 5.0 1.25"]]
    given = json.loads(made.files["inputs.json"].content)
    assert [given[name] for name in ("k", "one", "w", "C.part")] == [K, [2], W, ["B", "A"]]
    assert "k[0]" not in given


def test_inputs_name_a_list_or_some_of_its_elements():
    made = deck(inputs=["k", "metal[1]"], constants=["w"], protocol="dakota-json")
    assert json.loads(made.files["inputs.json"].content) == {"k": K, "metal[1]": "cast iron", "w": W}
    parameters = json.loads(made.files["params.in"].content)["variables"]
    assert [each["label"] for each in parameters] == ["k[0]", "k[1]", "k[2]", "metal[1]"]


def test_a_job_without_lists_leaves_another_programs_placeholders_alone():
    text = "{{ row[0] }} {{ x[1]:what }}"
    plan = plan_of(stages=[{"command": ["sim", text], "outputs": ["f"]}])
    assert deck_of(plan.stages[0].simulator, 0, [0.5]).commands == [["sim", text]]


def test_a_unit_labels_every_element():
    units = plan_of(
        **KEYS, units={"k": "mm", "k[2]": "m", "C.Price": "EUR"}, objectives={"f": "sum(C.price)"}
    ).units
    assert [units[name] for name in ("k", "k[0]", "k[2]", "C[1].price", "f")] == [
        "mm",
        "mm",
        "m",
        "EUR",
        "EUR",
    ]


def start(**changes):
    design = {"k": K, "metal": ["al", "al"], "C": [1, 2], "one[0]": 3}
    return {"run": {"start": [design | changes]}}


def test_a_start_design_has_lists_or_elements():
    plan = plan_of(**KEYS, **start())
    assert plan.decode(plan.start)[0, :8].tolist() == [*K, 0, 0, 1, 2, 3]


def from_file(text):
    return {"variables": {"k": UNIT | {"size": 2}}, "run": {"start": "s.csv"}, "attachments": {"s.csv": text}}


def test_a_start_file_has_a_column_for_each_element():
    assert plan_of(**from_file("K[1] (mm),k[0]\n0.25,0.5\n")).start.tolist() == [[0.5, 0.25]]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"objectives": {"f": "k[3]"}}, "there is no 'k[3]': the list has k[0] to k[2]"),
        ({"objectives": {"f": "k[-1]"}}, "the list has k[0] to k[2]"),
        ({"objectives": {"f": "one[c]"}}, "only one[0]. Write the index as a plain number"),
        ({"objectives": {"f": "c[0]"}}, "c is no list"),
        ({"objectives": {"f": "sum(C.prize)"}}, "Did you mean 'C[0].price'"),
        (
            {"objectives": {"f": "2 * one"}},
            "a list of 1, but one value is needed. Pick an element, as in one[0]",
        ),
        ({"objectives": {"f": "sum(k * C)"}}, "lists of 2 and 3 values"),
        ({"objectives": {"f": "sum(metal)"}}, "'al' is text"),
        ({"objectives": {"f": "sum(max(k))"}}, "One will do if it is a list"),
        ({"objectives": {"f": "sum(w * max(k - 3, 0))"}}, "For each element: a if a > b else b"),
        ({"constraints": {"f": "k <= 1"}}, "min() or max() of the list"),
        ({"stages": [{"command": ["sim", "{{ k[3] }}"], "outputs": ["f"]}]}, "k[0] to k[2]"),
        (
            {"stages": [{"command": ["sim", "{{ k }}"], "inputs": ["k[0]"], "outputs": ["f"]}]},
            "not among the stage's inputs",
        ),
        ({"stages": [{"formulas": {"k": "1"}}]}, "already taken"),
        ({"constants": {"w": []}}, "is empty"),
        ({"constants": {"w": [[1]]}}, "should be a number, text"),
        ({"variables": {"k": UNIT | {"size": 0}}}, "at least 1"),
        ({"variables": {"k[0]": UNIT}}, "defined as a whole"),
        ({"variables": {"k": UNIT | {"size": 2000}, "x": UNIT}}, "there are 2,001, but the limit is 2,000"),
        (start(k=[1, 2]), "should be a list of 3"),
        (start(k=1), "should be a list of 3"),
        (start(k=[1, 2, 11]), "k[2] takes 0 to 10"),
        (start(one=[1]), "one[0] is given too"),
        (from_file("k,k[0]\n0.25,0.5\n"), "has no column 'k[1]'"),
    ],
)
def test_a_misused_list_is_refused(keys, words):
    assert words in refusal(**KEYS | keys)
