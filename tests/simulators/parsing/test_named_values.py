"""Values that a solver prints with their name, or that a regex finds."""

import pytest

from tests.simulators.parsing.reading import expect, measure

AVL = (
    "  Beta  =   2.00000     qc/2V =   0.10000\n  CLtot =   0.61000     Cltot =  -0.02000\n"
    "  CYff = 0.0   e =    0.8800    | Plane\n"
)
HSPICE = " ****** transient analysis tnom=  25.000 temp=  85.000 ******\n lag=  31.5000p  targ=   1.2000n\n"
SU2 = "Total CL:    0.61 | Pressure (   98%):    0.6 | Friction (    2%):    0.01\nTotal CL/CD:    30.5 | Pressure\n"
DOTTED = " strain energy.........   2.00000E-03\n eroded strain energy..   0.00000E+00\n" * 2
STEPPED = (
    ".step r=1\n.step r=2\n\nMeasurement: top\n  step\tMAX(v(a))\tFROM\tTO\n     1\t0.5\t0\t1\n     2\t0.75\t0\t1\n\n"
    "Measurement: low\n  step\tMIN(v(a))\tFROM\tTO\n     1\t-3\t0\t1\n     2\t-4\t0\t1\n\nDate: Jan 5 2026\n"
)
STEPS = "step 1\ny = 1\ny = 9\nstep 2\ny = 2\ny = 8\nstep 12\ny = 3\n"


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("y = 2.5e-04,-1.5e-02", {}, "complex"),
        ("y = 0 + 1.25i", {}, "complex"),
        ("y = (1.5+2j)", {}, "not a number"),
        ("y = 3 - 4i", {"regex": r"y = (\S+)"}, "complex"),
        ("y = 1 2 3", {}, "followed by another number"),
        ("y = 1/3", {}, "not a number"),
        ("# y    : (7.0e-01 0.0e+00 0.0e+00)", {}, "not a number"),
        (" Mach =   0.200     y =     0.450 e 6     Ncrit =   9.000", {}, "exponent stands apart"),
        ("y = 1.5 x 10^3", {}, "not a number"),
        (" RHO, KG/CU M    4.1250-2", {"regex": r"CU M\s+(\S+)"}, "cannot be read as a number"),
        (" T, K     1520.25", {"regex": r"T, K\s+(\S+)"}, 1520.25),
        (AVL, {"name": "CLtot"}, 0.61),
        (AVL, {"name": "Cltot"}, -0.02),
        (AVL, {"name": "e"}, 0.88),
        (HSPICE, {"name": "temp"}, 85),
        (HSPICE, {"name": "lag"}, "letters attached"),
        (SU2, {"name": "CL"}, "was not found"),
        (SU2, {"name": "CD"}, "was not found"),
        (SU2, {"regex": r"Total CL/CD:\s+(\S+)"}, 30.5),
        (DOTTED, {"regex": r"^ strain energy\.+\s+(\S+)", "count": 2}, 2e-3),
        (DOTTED, {"column": "strain energy"}, "was not found"),
        ("   1 F= -.31500000E+02 E0= -.31250000E+02  d E =0.000000E+00", {"name": "E0"}, -31.25),
        ("% Cells:              412\n", {"name": "Cells"}, 412),
        ("y = 2\nmax. y = 9\nlimit of y = 9", {}, 2),
        ("y = 9\nDone. y = 2", {}, 2),
        ("y = 9\nOK. y = 2", {}, 2),
        ("y = 2\nAvg. y = 9\nequiv. y = 8", {}, 2),
        ("y = 9\nSaved. y = 2", {}, "end of a longer phrase"),
        ("y = 2\nWARNING y = 9 exceeded", {}, 2),
        ("WARNING y = 9 exceeded", {}, "was not found"),
        ("y = 2\n[WARNING] y = 9 exceeded", {}, "end of a longer phrase"),
        ("Warning: y = 9 exceeded\ny = 2", {}, 2),
        ("y = 2\nINFO y: computed in 3 s", {}, 2),
        ("y = 2\n[INFO] y: computed in 3 s", {}, 2),
        ("y = 9\n[INFO] y: solver failed", {}, "not a number"),
        ("y = 9\n[INFO] y: could not be computed", {}, "not a number"),
        ("INFO y = 9\nINFO y = 2", {}, 2),
        ("INFO y = 9\nINFO y = NaN", {}, "not finite"),
        ("y = 2\nDEBUG y = 9", {}, "end of a longer phrase"),
        ("y = 2\nyield\ty = 9", {}, "end of a longer phrase"),
        ("y = 2\nmass = 3  yield  y = 9", {}, "end of a longer phrase"),
        ("y = 2\n95% y = 9", {}, "end of a longer phrase"),
        ("y: 9\nstatus: ok\ty: 2", {}, 2),
        ("y = 9\nmode 3\ty = 2", {}, 2),
        ("y = 9\nm = 3 slugs\ty = 2", {}, 2),
        ("y = 9\nload = 50%\ty = 2", {}, 2),
        ("y = 9\n2026-01-02 10:00:01 INFO  y = 2", {}, 2),
        ("n=1, ok=0 y=9\nn=2, ok=True y=2", {}, 2),
        ("m = 3 kg  y = 9\nm = 3 slugs  y = 2", {}, 2),
        ("n=1 z=1.0 y=9\nn=2 z=nan y=nan", {}, "not finite"),
        ("y = 9\nFinal result  y = 2", {}, "end of a longer phrase"),
        ("Converged. y = 2", {}, 2),
        ("worst = 0.3 / y = 0.75", {}, 0.75),
        ("y = 9\n meas tran y when v(out)=0.5 failed!", {}, "could not measure"),
        ("Y = 9\n meas tran y when v(out)=0.5 failed!\nY = 2", {"reduce": "max"}, "could not measure"),
        ("y = 2 h 30 min", {}, "followed by another number"),
        ("y = 5 million", {}, "stands apart"),
        ("y: 1.5, 2.5, 3.5", {"regex": r"y: ([\d.]+)"}, 1.5),
        ("y: 1.5e+00, -2.5e-01", {"regex": r"y: ([-+.\de]+)"}, "complex"),
    ],
)
def test_a_value_is_read_whole_or_refused(text, keys, expected):
    expect(expected, text, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("y: MAX(v(out))=1.75 FROM 0 TO 0.002", {}, 1.75),
        ("y: v(out)=-0.25 at 0.002", {}, -0.25),
        ("y: v(out)=0.5 AT 0.00125", {}, 0.00125),
        ("y: high/low=1.5", {}, 1.5),
        ("y: v(out)=(-3.1dB,-45°) at 1000", {}, "not a number"),
        ('Measurement "y" FAIL\'ed', {}, "could not measure"),
        (STEPPED, {"name": "top", "reduce": "min", "count": 2}, 0.5),
        (STEPPED, {"name": "low"}, -4),
        (STEPPED, {"column": 2, "after": "Measurement: top", "x": "step", "at": 2}, 0.75),
        (STEPPED.replace("0.75", '"failed"'), {"name": "top", "reduce": "max"}, "not a number"),
    ],
)
def test_ltspice_measurements(text, keys, expected):
    expect(expected, text, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("y = 1.2 MHz", {"unit": "kHz"}, 1200),
        ("y = 950 kHz\ny = 1.2 MHz", {"unit": "Hz", "reduce": "max"}, 1.2e6),
        ("y = 950 kHz\ny = 1.2 MHz", {"reduce": "max"}, "Add unit = 'kHz'"),
        ("y = 12.5MPa", {"unit": "MPa"}, 12.5),
        ("y = 12.5", {"unit": "MPa"}, "with no unit"),
        ("y = 12.5 psi", {"unit": "MPa"}, "in psi"),
        ("y = 3 mm2", {"unit": "m2"}, "in mm2"),
        ("y = 2 mm-1", {"unit": "m-1"}, "in mm-1"),
        ("case A\nfailed\ncase B\ny = 5\n", {"after": "case A"}, "There is none below line 1"),
        ("y = 3e-3\nmeas y failed!", {"reduce": "max", "count": 2}, "There are 1, and `count` asks for 2"),
        ("y = 3e-3\ny = 7e-3", {"reduce": "max", "count": 2}, 7e-3),
        (STEPS, {"after": "^step", "reduce": "sum", "count": 3}, 6),
        (STEPS, {"after": "^step 2"}, 2),
        ("alpha = 4 deg\nbeta = 0 deg\ny = 2\nalpha = 6 deg\ny = 3", {"after": "^alpha = 4"}, 2),
        ("alpha=4 deg\nbeta=0 deg\ny = 2", {"after": "^alpha=4"}, 2),
        ("alpha = 4 deg\nbeta = 0 deg\nalpha = 6 deg\ny = 3", {"after": "^alpha = 4"}, "There is none below"),
        (STEPS, {"after": "^stage"}, "No line matches"),
        ("step 1\nstep 2\ny = 2\n", {"after": "^step 1"}, "There is none below line 1"),
    ],
)
def test_unit_count_and_after(text, keys, expected):
    expect(expected, text, **keys)


def test_what_may_differ_between_designs_is_recorded():
    assert [measure(f"y = {value}").unit for value in ("950 kHz", "1.2 MHz", "3")] == ["kHz", "MHz", ""]
    assert [measure("y = 1\n" * count).extent for count in (1, 2)] == ["1 value", "2 values"]
    assert not measure("y = 1\ny = 2", count="any").extent
    assert "from the end of" in measure("upper  y = 1").doubt


@pytest.mark.parametrize("before", ["yield\t", "mass = 3  yield  ", "95% ", "Saved. ", "Warning: "])
def test_a_name_that_may_end_a_phrase_is_marked(before):
    assert "from the end of" in measure(f"{before}y = 1").doubt
