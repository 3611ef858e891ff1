"""Whatever surrounds a table, and however it is laid out, the same numbers are read from it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.simulators.parsing.reading import catalog, measure
from tests.simulators.problem.making import every_level, plan_of

STYLES = {
    "commas": ",".join,
    "commas and spaces": ", ".join,
    "semicolons": ";".join,
    "decimal commas": lambda cells: ";".join(cells).replace(".", ","),
    "tabs": "\t".join,
    "spaces": " ".join,
    "right": lambda cells: "".join(f"{cell:>16}" for cell in cells),
    "left": lambda cells: "".join(f"{cell:<16}" for cell in cells),
    "box": lambda cells: "|" + "|".join(f"{cell:>15}" for cell in cells) + "|",
}
TEXTS = [
    "Solver 4.2, build 1187",
    "Elapsed: 12.5 s",
    "Total analysis time (seconds) = 0.004",
    "Library pages =    2.125 MB.",
    "Reading 3 files from case 7",
    "The drag is written every 10 steps",
    "Converged after 25 iterations",
    "# written at 12:30 on 2025-03-04",
    "residual = 1.5e-06",
    "End",
    "=" * 40,
    "",
]
NUMBERS = st.builds(
    lambda digits, form: form.format(digits / 100),
    st.integers(-99_999, 99_999),
    st.sampled_from(["{:.2f}", "{:.6e}", "{:.5E}", "{:g}"]),
)


@st.composite
def tables(draw, names):
    """Its lines, and its rows as numbers. The first column counts up."""
    style = draw(st.sampled_from(list(STYLES)))
    line, width = STYLES[style], len(names)
    row = st.lists(NUMBERS, min_size=width - 1, max_size=width - 1)
    rows = [[str(step), *cells] for step, cells in enumerate(draw(st.lists(row, min_size=1, max_size=6)), 1)]
    if style == "box":
        rule = ["+" + "-" * (16 * width - 1) + "+"]
        heading = [*rule, line(names), *rule]
    else:
        rule = []
        heading = [draw(st.sampled_from(["", "# ", "% "])) + line(names)]
        heading += draw(st.sampled_from([[], ["-" * 40]]))
    page_break = draw(
        st.sampled_from([[], [""], heading, ["\f", *heading], ["\fReport    Page 2", "", *heading]])
    )
    cut = draw(st.integers(1, len(rows)))
    lines = [*heading, *map(line, rows[:cut]), *page_break * (cut < len(rows)), *map(line, rows[cut:]), *rule]
    return lines, [[float(cell) for cell in cells] for cells in rows]


def others(names):
    """Text, and other tables that an empty line sets apart."""
    table = st.integers(2, 4).flatmap(lambda width: tables(names[:width]))
    parts = st.sampled_from(TEXTS).map(lambda text: [text]) | table.map(lambda made: ["", *made[0], ""])
    return st.lists(parts, max_size=3).map(lambda parts: [line for part in parts for line in part])


OWN = st.sampled_from([["step", "drag"], ["step", "lift", "drag"], ["step", "drag", "lift", "moment"]])
AROUND = others(["mode", "freq", "mass", "damping"])


@settings(max_examples=200)
@given(OWN, st.data(), AROUND, AROUND)
@pytest.mark.slow
def test_a_column_is_the_same_among_other_tables_and_text(names, data, before, after):
    lines, rows = data.draw(tables(names))
    curve = measure("\n".join([*before, *lines, *after, ""]), column="drag", x="step").curve
    assert list(zip(curve.x, curve.y, strict=True)) == [(row[0], row[names.index("drag")]) for row in rows]


@settings(max_examples=100)
@given(OWN, st.data(), AROUND, AROUND)
@pytest.mark.slow
def test_so_is_a_numbered_column_below_its_title(names, data, before, after):
    lines, rows = data.draw(tables(names))
    text = "\n".join([*before, "Forces on the wing", *lines, *after, ""])
    assert measure(text, column=2, x=1, after="^Forces").curve.y.tolist() == [row[1] for row in rows]


@settings(max_examples=60)
@given(
    st.sampled_from(list(STYLES.values())),
    st.lists(st.integers(1, 9999).map(lambda digits: digits / 4), min_size=2, max_size=6),
    st.lists(st.sampled_from(["Stock list", "Edition 3, March 2025", "# by hand", ""]), max_size=3),
    st.booleans(),
    st.lists(
        st.sampled_from(["* while stocks last", "Note: all sizes are nominal", "# end", ""]), max_size=3
    ),
)
def test_a_catalogue_is_the_same_among_titles_units_and_notes(line, depths, titles, has_units, notes):
    rows = [line([f"P{number}", str(depth), "7"]) for number, depth in enumerate(depths)]
    lines = [
        *titles,
        line(["part", "depth", "mass"]),
        *[line(["-", "mm", "kg/m"])] * has_units,
        *rows,
        *notes,
    ]
    designs = every_level(plan_of(**catalog("\n".join(lines), "depth")))
    assert [design["p"] for design in designs] == sorted(depths)
