"""A column over another, against closed forms, SciPy and ngspice."""

import subprocess

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

from modco.simulators._common import JobError
from modco.simulators._parsing import Curve
from tests import needs
from tests.simulators.parsing.reading import expect, measure, workbook
from tests.simulators.problem.making import refusal

OVER_T = {"column": "v", "x": "t"}
MINUS = {"minus": {"file": "lab", "x": "t", "column": "v"}}
T, V = [0, 1, 3, 4, 8], [1, 3, -5, 2, 0]


def table(x, y):
    return "t,v\n" + "".join(f"{float(a)!r},{float(b)!r}\n" for a, b in zip(x, y, strict=True))


@pytest.mark.parametrize("order", [1, -1], ids=["rising", "falling"])
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"at": 3}, -5),
        ({"at": 2}, "The nearest have 1, 3. To take a value between them, add interpolate"),
        ({"at": 1.5, "interpolate": True}, 1),
        ({"at": 8, "interpolate": True}, 0),
        ({"at": 8.001, "interpolate": True}, "x runs from 0 to 8, which does not cover 8.001"),
        ({"at": -0.001, "interpolate": True}, "does not cover"),
        ({"at": 1.5, "interpolate": True, "count": 2}, "There are 1, and `count` asks for 2"),
        ({"reduce": "min"}, -5),
        ({"reduce": "max", "count": 5}, 3),
        ({"reduce": "max", "count": 6}, "There are 5, and `count` asks for 6"),
        ({"reduce": "absmax"}, 5),
        ({"reduce": "range"}, 8),
        ({"reduce": "sum"}, 1),
        ({"reduce": "argmin"}, 3),
        ({"reduce": "argmax"}, 1),
        ({"reduce": "integral"}, 2 - 2 - 1.5 + 4),
        ({"reduce": "mean"}, 2.5 / 8),
        ({"reduce": "rms"}, ((5 + 34 + 14.5 + 8) / 8) ** 0.5),
        ({"window": [1.5, 6], "reduce": "integral"}, -3 - 1.5 + 3),
        ({"window": [1.5, 6], "reduce": "mean"}, -1.5 / 4.5),
        ({"window": [1.5, 6], "reduce": "sum", "count": 2}, -3),
        ({"window": [1.5, 3], "reduce": "max"}, 1),
        ({"window": [1.5, 3], "reduce": "argmax"}, 1.5),
        ({"window": [5, 7], "reduce": "range"}, 1),
        ({"window": [5, 7], "reduce": "sum"}, "No row lies in the window"),
        ({"window": [5, 9], "reduce": "max"}, "does not cover 5 to 9"),
        ({"crosses": -1, "reduce": "first"}, 2),
        ({"crosses": -1, "count": 2}, 3 + 4 / 7),
        ({"crosses": -1, "reduce": "range"}, 1 + 4 / 7),
        ({"crosses": -1, "count": 1}, "There are 2"),
        ({"crosses": 1.5, "window": [3.95, 8], "count": 1}, 5),
        ({"crosses": 0}, 8),
        ({"crosses": 3}, "never crosses 3"),
        ({"crosses": 4}, "It stays between -5 and 3"),
    ],
    ids=str,
)
def test_uneven_steps_in_either_direction(keys, expected, order):
    expect(expected, table(T[::order], V[::order]), **OVER_T, **keys)


@pytest.mark.parametrize("window", [{}, {"window": [0, 8]}])
@pytest.mark.parametrize(("reduce", "expected"), [("first", 0), ("last", 1)])
def test_first_and_last_go_by_the_printed_order(reduce, expected, window):
    expect(expected, table(T[::-1], V[::-1]), **OVER_T, reduce=reduce, **window)


@pytest.mark.parametrize(
    ("reduce", "expected"), {"mean": 0.2, "rms": 7.8**0.5, "sum": 1, "absmax": 5}.items()
)
def test_without_x_rows_count_alike(reduce, expected):
    expect(expected, table(T, V), column="v", reduce=reduce)


@pytest.mark.parametrize("seed", range(10))
def test_random_curves_agree_with_a_linear_spline(seed):
    rng = np.random.default_rng(seed)
    x, y = np.cumsum(rng.exponential(size=40)) * 10.0 ** rng.integers(-12, 9), rng.normal(size=40)
    spline, text = make_interp_spline(x, y, k=1), table(x, y)
    low, high = sorted(rng.uniform(x[0], x[-1], 2).tolist())
    expect(float(spline(low)), text, **OVER_T, at=low, interpolate=True)
    expect(float(spline.integrate(low, high)), text, **OVER_T, window=[low, high], reduce="integral")
    changes = np.flatnonzero(np.diff(y > 0.1))
    first = measure(text, **OVER_T, crosses=0.1, reduce="first", count=len(changes)).value
    assert x[changes[0]] < first < x[changes[0] + 1]
    assert spline(first) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("x", "y", "keys", "expected"),
    [
        ([0, 0.1 + 0.2, 1], [1, 2, 3], {"at": 0.3}, 2),
        ([-0.1, 0.1 + 0.2 - 0.3, 0.1], [1, 2, 3], {"at": 0}, 2),
        ([0, 1e-15, 1], [1, 2, 3], {"at": 1e-15}, 2),
        ([0, sum([0.1] * 7) - 1e-16], [1, 1], {"window": [0, 0.7], "reduce": "mean"}, 1),
        ([0, 1000, 2000], [1, 2, 3], {"at": "1k"}, 2),
        (2e9 + np.arange(5), [9, 1, 2, 1, 9], {"at": 2e9 + 2}, 2),
        (2e9 + np.arange(5), [9, 1, 2, 1, 9], {"window": [2e9 + 1, 2e9 + 3], "reduce": "max"}, 2),
        (2e9 + np.arange(5), [9, 1, 2, 1, 8], {"at": 2e9 + 5}, "No row has"),
        ([0, 1, 1, 2], [0, 0, 4, 4], {"reduce": "integral"}, 4),
        ([0, 1, 1, 2], [0, 0, 4, 4], {"crosses": 2}, 1),
        ([0, 1, 1, 2], [0, 0, 4, 4], {"at": 1}, "2 rows have 't' = 1, with different values"),
        ([0, 1, 1, 2], [0, 0, 4, 4], {"at": 1, "reduce": "max"}, 4),
        ([0, 1, 2, 3], [0, 1, 1, 2], {"crosses": 1, "count": 1}, 1),
        ([0, 1], [1, 1], {"crosses": 1}, "never crosses"),
        ([0, 1, 0, 1], [1, 2, 3, 4], {"reduce": "mean"}, "x turns back from 1 to 0"),
        ([0, 1, 0, 1], [1, 2, 3, 4], {"at": 0.5, "interpolate": True}, "x turns back"),
        ([0, 1, 0, 1], [1, 2, 3, 4], {"reduce": "max"}, 4),
        ([2], [1], {"reduce": "mean"}, "nothing to integrate over"),
        ([0, 1], [3e-200, 3e-200], {"reduce": "rms"}, 3e-200),
        ([0, 1], [0, 0], {"reduce": "rms"}, 0),
        ([0, 1, 2], [1, np.nan, 3], {"reduce": "argmax"}, "not finite"),
        ([0, 1, 2], [1, np.inf, 3], {"crosses": 2}, "not finite"),
        ([0, 1, 2], [1, np.nan, 3], {"at": 0.5, "interpolate": True}, "not finite"),
        ([0, 1, 2], [np.nan, 2, 3], {"window": [1, 2], "reduce": "mean"}, 2.5),
        ([0, np.nan, 2], [1, 2, 3], {"reduce": "mean"}, "Line 3: its x is not finite"),
    ],
)
def test_rounding_jumps_and_bad_values(x, y, keys, expected):
    expect(expected, table(x, y), **OVER_T, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("t,v\nslow,1\nFast,2\n", {"at": "fast"}, 2),
        ("t,v\nslow,1\nfast,2\n", {"at": "hot"}, "There are: slow, fast"),
        ("t,v\n1,1\n2,2\nTotal,3\n", {"at": "Total"}, 3),
        ("t (kHz),v\n1,10\n1000,2\n", {"at": "1 kHz"}, "There are: 1, 1000"),
        ("t,v\n500 Hz,1\n2 kHz,3\n", {"at": "2 kHz"}, 3),
        ("t,v\n0,1\n2,3\n4,\n", {"at": 1, "interpolate": True}, 2),
        ("t,v\n500 Hz,1\n900 Hz,2\n2 kHz,3\n", {"at": 2}, "in Hz and in kHz"),
        ("t v w\n1 5 0\n2 6 0\n1 failed\n2 7 0\n", {"at": 1, "reduce": "max"}, "Line 4"),
        ("t,v (mV)\n0,100\n2,300\n", {"crosses": 0.2, "unit": "V"}, 1),
    ],
)
def test_labels_units_and_gaps(text, keys, expected):
    expect(expected, text, **OVER_T, **keys)


LAB = "t,v\n0.5,1\n2,1\n6,1\n"
"""The differences are 1, -2 and 0."""


@pytest.mark.parametrize(
    ("measured", "keys", "expected"),
    [
        (LAB, {"reduce": "absmax"}, 2),
        (LAB, {"reduce": "sum"}, -1),
        (LAB, {"reduce": "argmin"}, 2),
        (LAB, {"reduce": "rms"}, ((3.75 + 8) / 5.5) ** 0.5),
        (LAB, {"reduce": "mean", "window": [1, 8]}, -1),
        (LAB, {"crosses": 0.5}, 0.75),
        (LAB + "9,1\n", {"reduce": "rms"}, "does not cover 0.5 to 9"),
        (LAB + "9,1\n", {"reduce": "absmax", "window": [0, 8]}, 2),
        ("Bench 2\n\nt;v\n6;1\n0,5;1\n2;1\n".encode("utf-16"), {"reduce": "integral"}, -4.75),
        (workbook(A=[["Bench"], [], ["t", "v"], [0.5, 1], [2, 1], [6, 1]]), {"reduce": "integral"}, -4.75),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_differences_from_a_measured_curve(measured, keys, expected):
    expect(expected, table(T, V), measured=measured, **OVER_T, **MINUS, **keys)


@pytest.mark.parametrize(
    ("measured", "message"),
    [
        ("t,u\n1,2\n", "cannot be read"),
        ("t,v\n1,2\n2,nan\n", "at 2 is not finite"),
        ("t,v\n7,1\n", "none of its points lies in the window"),
    ],
)
def test_a_broken_measured_curve_is_a_fault_of_the_job(measured, message):
    with pytest.raises(JobError, match=message):
        measure("", measured=measured, **OVER_T, **MINUS, window=[0, 5])


def test_a_measured_curve_in_other_units_is_not_subtracted_in_silence():
    text, keys = "t (s),v (mV)\n0,1000\n2,3000\n", OVER_T | MINUS
    expect("in mV where the measured curve is in V", text, measured="t (s),v (V)\n1,1.5\n", **keys)
    expect("in s where the measured curve is in ms", text, measured="t (ms),v\n1,1.5\n", **keys)
    expect(0.5, text, measured="t (s),v (V)\n1,1.5\n", **keys, unit="V")
    assert "measured curve is in min" in measure(text, measured="t (min),v\n1,1.5\n", **keys).doubt


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"column": "v", "at": 1}, "at needs x"),
        ({"column": "v", "reduce": "integral"}, "the column to take as x"),
        ({"regex": "v", "x": 1}, "x does not go with regex"),
        ({"column": 0}, "a number from 1"),
        (OVER_T | {"at": 1, "window": [0, 2]}, "does not go with window"),
        (OVER_T | {"interpolate": True}, "interpolate needs at"),
        (OVER_T | {"crosses": 1, "reduce": "argmax"}, "crosses does not go with reduce"),
        (OVER_T | {"window": [2, 1]}, "Swap them"),
        (OVER_T | {"at": "5 m"}, "metres or milli"),
        (OVER_T | {"window": ["1 m", "5 m"]}, "metres or milli"),
        (OVER_T | {"crosses": "5 m"}, "metres or milli"),
        (OVER_T | {"crosses": "500 mV"}, "in which the column is printed"),
        (OVER_T | {"window": ["1 ms", "2 ms"]}, "in which the column is printed"),
        (OVER_T | {"at": "1 ms", "interpolate": True}, "in which the column is printed"),
        (OVER_T | {"count": 0}, "a whole number from 1"),
    ],
)
def test_keys_that_do_not_go_together(source, message):
    assert message in refusal(stages=[{"command": ["solver"], "outputs": {"y": source}}])


def test_a_missing_row_shows_in_the_extent_but_a_solvers_own_steps_do_not():
    def extent(*x):
        return measure(table(x, x), **OVER_T, reduce="max").extent

    assert extent(0, 1, 2, 3) != extent(0, 1, 3)
    assert extent(0, 0.13, 1.7, 3) == extent(0, 0.7, 3) != extent(0, 0.7, 2.9)


@pytest.mark.parametrize("size", [501, 999, 100_000])
def test_thinning_keeps_the_ends_and_the_peaks(size):
    y = np.random.default_rng(size).normal(size=size)
    peaks = np.linspace(3, size - 4, 40).astype(int)
    y[peaks] = 50 * (-1) ** np.arange(40)
    y[peaks[5] + 1] = np.nan
    thin = Curve(np.arange(size, dtype=float), y).thinned()
    assert len(thin) <= 500
    assert {0, size - 1, *peaks} <= set(thin.x)
    assert (np.diff(thin.x) > 0).all()
    assert (thin.y == y[thin.x.astype(int)]).all()


RINGING = """Ringing
V1 in 0 PULSE(0 1 0 1u 1u 1 2)
R1 in a 20
L1 a out 10m
C1 out 0 1u
.tran 2u 3m
.print tran v(out)
.meas tran m0 FIND v(out) AT=0.777m
.meas tran m1 MAX v(out)
.meas tran m2 MAX_AT v(out)
.meas tran m3 PP v(out) FROM=0.8m TO=2m
.meas tran m4 INTEG v(out) FROM=0.1m TO=2m
.meas tran m5 AVG v(out) FROM=0 TO=3m
.meas tran m6 RMS v(out) FROM=0.1m TO=2m
.meas tran m7 WHEN v(out)=0.9 CROSS=1
.meas tran m8 WHEN v(out)=0.9 CROSS=LAST
.end
"""
AS_MEAS = [
    {"at": 0.777e-3, "interpolate": True},
    {"reduce": "max"},
    {"reduce": "argmax"},
    {"reduce": "range", "window": [8e-4, 2e-3]},
    {"reduce": "integral", "window": [1e-4, 2e-3]},
    {"reduce": "mean"},
    {"reduce": "rms", "window": [1e-4, 2e-3]},
    {"crosses": 0.9, "reduce": "first"},
    {"crosses": 0.9},
]


@needs.program("ngspice")
def test_a_printed_transient_agrees_with_ngspices_own_measurements(tmp_path):
    (tmp_path / "ringing.cir").write_text(RINGING)
    log = subprocess.check_output(["ngspice", "-b", "ringing.cir"], cwd=tmp_path, text=True)
    ours = [measure(log, column="v(out)", x="time", **keys).value for keys in AS_MEAS]
    assert ours == pytest.approx([measure(log, f"m{number}").value for number in range(9)], rel=2e-5)
