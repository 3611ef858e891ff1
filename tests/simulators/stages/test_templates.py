import codecs
import re

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from modco.simulators._common import JobError
from modco.simulators._stages import placeholders
from modco.simulators._stages.failures import SimulationError
from modco.simulators._stages.templates import fill_file, fill_text

finite_floats = st.floats(allow_nan=False, allow_infinity=False)
ENCODINGS = ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize(
    ("template", "value", "text"),
    [
        ("{{x}}", 0.1 + 0.2, "0.30000000000000004"),
        ("{{ x }}", 1e-5, "1.0e-05"),
        ("{{ x }}", 7, "7"),
        ("{{ x }}", True, "true"),
        ("{{ x }}", r"a\1 {{ x }}", r"a\1 {{ x }}"),
        ("{{ x:10.4e }}", 1234.5678, "1.2346e+03"),
        ("{{ x : 8.2f }}", 3, "    3.00"),
        ("{{ x:4d }}", 12.0, "  12"),
        ("{{ x:<6s }}|", "al", "al    |"),
        ("{{{ x }}}", 2, "{2}"),
        ('{{ "{{" }} x }}', 2, "{{ x }}"),
    ],
)
def test_values_are_written_as_asked(template, value, text):
    assert fill_text(template, {"x": value}) == text


@pytest.mark.parametrize(
    "text", ["R1 1 2 {x}", "a = {{1, 2}, {3, 4}};", "${x} {{x, y}}", '{"a":{"x":1}}', "{{}}"]
)
def test_the_solvers_own_braces_stay(text):
    assert placeholders(text) == set()
    assert fill_text(text, {"x": 1}) == text


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_placeholders_are_found_in_any_encoding(encoding):
    assert placeholders("° {{ a }} {{b:5.1f}} {{ C1.price }}".encode(encoding)) == {"a", "b", "C1.price"}


@pytest.mark.parametrize("spec", ["%10.4e", "F10.4", "10.4d", "99999999f", ",.2f", "c"])
def test_unknown_formats_are_refused_before_anything_runs(spec):
    with pytest.raises(JobError, match="unknown format"):
        placeholders(f"{{{{ x:{spec} }}}}")


@pytest.mark.parametrize(
    ("template", "value", "message"),
    [
        ("{{ x:10.4e }}", -1.5, "does not fit"),
        ("{{ x:3d }}", 1.5, "does not suit"),
        ("{{ x:.2f }}", "al", "suit"),
    ],
)
def test_a_value_is_never_bent_to_its_format(template, value, message):
    with pytest.raises(SimulationError, match=message):
        fill_text(template, {"x": value})


def test_letters_are_not_guessed_into_a_legacy_code_page():
    assert fill_file(codecs.BOM_UTF8 + b"{{ x }}", {"x": "é"}) == "\ufeffé".encode()
    with pytest.raises(SimulationError, match="Save the template as UTF-8"):
        fill_file(b"\xb0 {{ x }}", {"x": "é"})


@given(finite_floats)
def test_numbers_survive_the_round_trip(value):
    assert float(fill_text("{{ x }}", {"x": value})).hex() == value.hex()


@given(finite_floats, st.integers(1, 25), st.integers(0, 16), st.sampled_from("eEfg"))
def test_a_field_has_its_width_or_fails(value, width, digits, letter):
    expected = f"%{width}.{digits}{letter}" % value
    template = f"{{{{ x:{width}.{digits}{letter} }}}}"
    if len(expected) == width:
        assert fill_text(template, {"x": value}) == expected
    else:
        with pytest.raises(SimulationError, match="does not fit"):
            fill_text(template, {"x": value})


@given(st.lists(st.text("a1 \t\r\n{}$°µ€", max_size=12), min_size=2, max_size=5), st.sampled_from(ENCODINGS))
def test_all_else_keeps_its_bytes(pieces, encoding):
    assume(not any(re.search(r"\{\{\s*[aµ]", piece) for piece in pieces))
    assert fill_file("{{ x }}".join(pieces).encode(encoding), {"x": 2.5}) == "2.5".join(pieces).encode(
        encoding
    )


@given(st.binary(max_size=200))
def test_a_file_without_placeholders_is_unchanged(content):
    assert fill_file(content, {}) == content
