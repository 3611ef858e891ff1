"""Reads one output from a text, or one variable from a catalogue."""

import io

import openpyxl
import pytest

from modco.simulators._parsing import Excerpt
from modco.simulators._stages.failures import SimulationError
from modco.simulators._stages.outputs import read_outputs
from tests.simulators.problem.making import attached, plan_of
from tests.simulators.stages.harness import stage


def measure(text, name="y", measured=None, **source):
    """`measured` is the content of the job's file `lab`."""
    if measured is None:
        simulator = stage(command=["solver"], outputs={name: source})
    else:
        stages = [{"command": ["solver"], "outputs": {name: source}}]
        simulator = plan_of(stages=stages, attachments={"lab": attached(measured)}).stages[0].simulator
    return read_outputs(simulator, Excerpt(text.encode()), None)[0]


def expect(expected, text, **source):
    """A number is the value to be read, and a text is part of the refusal."""
    if isinstance(expected, str):
        with pytest.raises(SimulationError) as caught:
            print(measure(text, **source))
        assert expected in f"{caught.value.cause}\n{caught.value.details}"
    else:
        assert measure(text, **source).value == pytest.approx(expected, rel=1e-12, abs=1e-300)


def catalog(content, column, **keys):
    """The keys of a job whose variable `p` is that column."""
    return {
        "variables": {"p": {"catalog": "stock", "column": column} | keys},
        "attachments": {"stock": attached(content)},
    }


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()
