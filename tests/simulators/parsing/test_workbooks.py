"""Workbooks whose formulas failed, or that are damaged."""

import io
import random
import zipfile

import pytest

from modco.simulators._common import JobError
from tests.simulators.parsing.reading import catalog, workbook
from tests.simulators.problem.making import plan_of, refusal

BOOK = workbook(Stock=[["Beams"], ["name", "h", "mass"], [None, "mm", "kg"], ["A", 60, 4.5], ["B", 90, 7]])


def with_cell(letter, value):
    rows = [["name", "h", "mass"], ["A", 60, 4.5], ["B", 90, 7], ["C", 120, 9]]
    rows[2]["ABC".index(letter)] = value
    return workbook(Stock=rows)


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#REF!", "#NAME?"])
@pytest.mark.parametrize(("letter", "column"), [("A", "name"), ("B", "h")])
def test_an_error_names_its_cell(letter, column, error):
    message = refusal(**catalog(with_cell(letter, error), column))
    assert f"sheet 'Stock', cell {letter}3 ({column}): it holds the error {error}" in message


def test_an_error_in_another_column_is_a_warning_until_it_is_used():
    job, named = catalog(with_cell("C", "#VALUE!"), "h"), "cell C3 (mass): it holds the error #VALUE!"
    assert named in "".join(plan_of(**job).warnings)
    assert named in refusal(**job, stages=[{"formulas": {"f": "2 * p.mass"}}])
    assert named in refusal(**job, stages=[{"command": ["solver", "{{ p.mass }}"], "outputs": ["f"]}])


def test_a_formula_that_was_never_computed_names_its_cell():
    assert "cell B3 (h): it is empty" in refusal(**catalog(with_cell("B", "=B2+30"), "h"))


def damaged(content, rng):
    at = rng.randrange(len(content))
    patch = rng.choice([b"", b"9" * 12, b"-1", b"<", b'"', b"ZZZZ", rng.randbytes(2)])
    return content[:at] + patch + content[at + rng.choice([0, 1, 2, 40, len(content)]) :]


def with_a_damaged_part(rng):
    with zipfile.ZipFile(io.BytesIO(BOOK)) as source, zipfile.ZipFile(packed := io.BytesIO(), "w") as target:
        chosen = rng.choice([*source.namelist(), *["xl/worksheets/sheet1.xml"] * 10])
        for name in source.namelist():
            if name != chosen:
                target.writestr(name, source.read(name))
            elif rng.random() < 0.9:
                target.writestr(name, damaged(source.read(name), rng))
    return packed.getvalue()


@pytest.mark.parametrize("damage", [lambda rng: damaged(BOOK, rng), with_a_damaged_part], ids=["zip", "XML"])
def test_a_damaged_workbook_is_read_or_refused_by_name(damage):
    for seed in range(150):
        try:
            assert plan_of(**catalog(damage(random.Random(seed)), "h")).variables[0].values
        except JobError as error:
            assert "stock" in str(error), seed
