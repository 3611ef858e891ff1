import math
import re
from decimal import Decimal

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from modco.simulators._parsing import read_number
from modco.simulators._parsing.numbers import read_captured_number
from modco.simulators._parsing.printed import read_value

finite_floats = st.floats(allow_nan=False, allow_infinity=False)
formats = st.sampled_from(["", ".17g", ".16e", "+.3E", ".4f", "#.0f", "g"])


def captured(regex, text):
    return read_captured_number(re.search(regex, text), 1)


def fortran(value, letter):
    """As the edit descriptors ES and D write it: the letter gives way to a third digit."""
    mantissa, exponent = f"{value:.16e}".split("e")
    return mantissa + (exponent if len(exponent) == 4 else letter + exponent)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3.78-101", 3.78e-101),
        ("0.378+101", 3.78e100),
        ("1.5D+03", 1500),
        ("1.5d3", 1500),
        ("1.5Q-01", 0.15),
        ("-.5E+01", -5),
        ("5.", 5),
        ("+007", 7),
        ("1.e+003", 1000),
        ("\u22122.5", -2.5),
    ],
)
def test_numbers_as_solvers_print_them(text, value):
    assert read_number(text) == read_value(f" {text} MPa") == captured(r"= (\S+)", f"a = {text}") == value


@pytest.mark.parametrize(
    "text", ["NaN", "-nan", "nan(ind)", "-1.#IND", "1.#QNAN", "1.#INF", "-Infinity", "1e999"]
)
def test_what_is_not_finite_stays_so(text):
    assert not math.isfinite(read_number(text))
    assert not math.isfinite(read_value(text))


@pytest.mark.parametrize("read", [read_number, read_value])
@pytest.mark.parametrize(
    "text",
    [
        *[
            "*****",
            "1,5",
            "1,234.5",
            "1.234,5",
            "1 234",
            "1'234",
            "1_000",
            "1\u202f234",
            "1.2.3",
            "1.5e",
            "1.5E+",
        ],
        *[
            "4.7k",
            "4k7",
            "0x1F",
            "1/2",
            "12:30",
            "2024-01-01",
            "10-100",
            "1.5-2",
            "1.5-2.5",
            "1.5 E+03",
            "1+2j",
        ],
        *["0.15E 03", "1.5\u00d710^3", "1.5 x 10^3", "\u0661\u0662", "", "-", ".", "none", "<0.01", "1.5*2"],
    ],
)
def test_anything_else_is_refused(read, text):
    with pytest.raises(ValueError, match=r"\w"):
        read(text)


@pytest.mark.parametrize(
    "after", [" mm", ", g = 2", ",g=2", ";", ")", "}", ".", ". Done", "%", " at 3", " (3 steps)", '"']
)
def test_what_follows_a_number_is_left(after):
    assert read_value("1.25" + after) == 1.25


@pytest.mark.parametrize(
    ("regex", "text"),
    [
        (r"f = ([\d.]+)", "f = 1.5e-07"),
        (r"f = ([\d.]+)", "f = 1.5D+03"),
        (r"f = ([\d.]+)", "f = 3.78-101"),
        (r"f = ([\d.]+)", "f = 1,5"),
        (r"f = ([\d.]+)", "f = 4.7k"),
        (r"f = ([\d.]+)", "f = 1.#INF"),
        (r"f = (\d+)", "f = 1.5"),
        (r"(\d+)$", "f = 1,5"),
        (r"(\d+)$", "f = .5"),
        (r"(-\d+)$", "f = 1e-5"),
        (r"f.*(\d+\.\d+)", "f = 12.5"),
        (r"f\D+([\d.]+)", "f = -2.5"),
        (r"f\D+([\d.]+)", "f = \u22122.5"),
        (r"f = (\S{4})", "f = 1.2345"),
    ],
)
def test_a_regex_may_not_capture_part_of_a_number(regex, text):
    with pytest.raises(ValueError, match="part of"):
        captured(regex, text)


@pytest.mark.parametrize(
    ("regex", "text", "value"),
    [
        (r"f = ([\d.]+)", "f = 12.5MPa", 12.5),
        (r"f = ([\d.]+)m", "f = 12.5m", 12.5),
        (r"case-(\d+)", "case-5", 5),
        (r"max\.+(\S+)", "max.....5.5", 5.5),
        (r"^[^,]+,([^,]+)", "1,2.5,3", 2.5),
        (r"^\d+,(\d+)", "1,25", 25),
        (r"^(.{10})", "1.5000E+00-2.500E+00", 1.5),
        (r"^.{10}(.{10})", "1.5000E+00-2.500E+00", -2.5),
        (r"node \d+ +(\S+)", "node 12 345.5", 345.5),
        (r"node (\d+)", "node 12 345.5", 12),
        (r"is (\d+\.\d+)", "It is 2.5.", 2.5),
    ],
)
def test_a_regex_may_capture_a_number_among_other_things(regex, text, value):
    assert captured(regex, text) == value


@given(finite_floats, formats)
def test_printed_numbers_read_as_python_reads_them(value, spec):
    text = format(value, spec)
    assert read_number(text) == read_value(text + " Pa") == float(text)


@given(finite_floats, st.sampled_from("EDed"))
@example(3.78e-101, "E")
def test_fortran_numbers_come_back_exactly(value, letter):
    assert captured(r"=(.*)", f"f= {fortran(value, letter)}") == value


@given(finite_floats, st.sampled_from(["E", "D"]), st.data())
def test_a_capture_of_any_part_gives_the_whole_value_or_is_refused(value, letter, data):
    text = data.draw(st.sampled_from([fortran(value, letter), repr(value)]))
    start = data.draw(st.integers(0, len(text) - 1))
    length = data.draw(st.integers(1, len(text) - start))
    try:
        assert captured(rf"= .{{{start}}}(.{{{length}}})", f"f = {text} Pa") == value
    except ValueError:
        assert length < len(text)


@given(st.text("0123456789.,eE+-*_", max_size=8))
def test_whatever_is_accepted_means_what_decimal_says(text):
    try:
        value = read_number(text)
    except ValueError:
        return
    assert "_" not in text
    assert value == float(Decimal(re.sub(r"(?<=[\d.])(?=[-+])", "e", text)))
