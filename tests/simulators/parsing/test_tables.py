"""Catalogues and start files as people save them."""

import codecs
import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modco.simulators._common import JobError
from tests.simulators.parsing.reading import workbook
from tests.simulators.problem.making import as_dict, attached, every_level, plan_of, refusal

CLEAN = "part,farad,price\nWürth 2,0.0000047,1250.5\nTDK 1,1e-7,0.12\n"
STOCK = [
    {"C": 100e-9, "C.part": "TDK 1", "C.price": 0.12, "cost": 0.24},
    {"C": 4.7e-6, "C.part": "Würth 2", "C.price": 1250.5, "cost": 2501},
]


def catalog_job(content, cost="2 * C.price", **keys):
    return {
        "variables": {"C": {"catalog": "stock", "column": "farad"} | keys},
        "stages": [{"formulas": {"cost": cost}}],
        "attachments": {"stock": attached(content)},
    }


def column(*cells, **keys):
    """The numbers read from a tab-separated column."""
    content = "farad\tnote\n" + "".join(f"{cell}\t\n" for cell in cells)
    return [design["C"] for design in every_level(plan_of(**catalog_job(content, "1", **keys)))]


ROWS = [["part", "farad", "price"], ["Würth 2", 4.7e-6, 1250.5], ["TDK 1", "100 nF", 0.12]]
SAVED = {
    "clean": CLEAN,
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.replace("0.0000047", "4.7 µF").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "separate accents": CLEAN.replace("ü", "u\N{COMBINING DIAERESIS}"),
    "German Excel": "sep=;\r\npart;farad;price\r\nWürth 2;4,70E-06;1.250,50 €\r\nTDK 1;1,00E-07;0,12 €\r\n",
    "quoted decimal commas": 'part,farad,price\n"Würth 2","0,0000047","1 250,5"\n"TDK 1","1e-7","0,12"',
    "thousands": 'part,farad,price\nWürth 2,4u7,"$1,250.50"\nTDK 1,100n,$0.12\n',
    "titles and gaps": "Farad\nStock, March\n\n"
    + CLEAN.replace("\nTDK", "\n,,\n\n# small\nTDK")
    + "Total,1,2\n",
    "headers": CLEAN.replace("part,farad,price", " PART , Farad (F) ,Price [EUR]"),
    "a row of units": CLEAN.replace("price\n", "price\n,F,EUR\n"),
    "pasted twice": CLEAN + CLEAN,
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "workbook": workbook(Notes=[["read me"]], Stock=[["Capacitors"], [], *[[None, *row] for row in ROWS]]),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_catalogue_gives_the_clean_files_values(way):
    assert every_level(plan_of(**catalog_job(SAVED[way]))) == STOCK


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["470", "4k7", "1 MΩ"], [470, 4700, 1e6]),
        (["0,5", "1,250"], [0.5, 1.25]),
        (["0.5", "1,250"], [0.5, 1250]),
        (["0,5", "1.250"], [0.5, 1250]),
        (["1.125", "1.250"], [1.125, 1.25]),
        (["1'250", "1,250,000"], [1250, 1250000]),
        (["100u", "1m"], [1e-4, 1e-3]),
        (["5 mm", "1 cm"], [0.005, 0.01]),
        (["1%", "5 %"], [0.01, 0.05]),
    ],
)
def test_a_column_settles_what_one_cell_leaves_open(cells, numbers):
    assert column(*cells) == numbers


def test_the_decimal_mark_can_be_named():
    assert (column("1,250", decimal=","), column("1,250", decimal=".")) == ([1.25], [1250])


def test_a_single_column_may_have_decimal_commas():
    assert [d["C"] for d in every_level(plan_of(**catalog_job("farad\n4,7\n10\n", "1")))] == [4.7, 10]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('farad,price\n1,2\n"1,500",3\n', "stock, cell A3 (farad): '1,500' could mean 1500 or 1.500"),
        ("farad;price\n1;2\n1.500;3\n", "cell A3 (farad): '1.500' could mean"),
        ("farad,price\n5 m,1\n6 m,1\n", "cell A2 (farad): '5 m' could be metres or milli"),
        ("farad,price\n300 K,1\n", "could be kelvin or kilo"),
        ("farad,price\n5 mm,1\n6,1\n", "cell A2 (farad): '5 mm' has a unit, but other cells"),
        ("farad (nF),price\n100,1\n1 uF,1\n", "cell A3 (farad (nF)): '1 uF' has a unit, but other cells"),
        (workbook(A=[["farad"], [6], ["5 mm"]]), "cell A3 (farad): '5 mm' has a unit"),
        ("farad,price\n1,2\n2,3\n1O0,3\n", "cell A4 (farad): '1O0' is not a number"),
        ("farad,price\n1,2\n,3\n", "cell A3 (farad): it is empty"),
        ("farad,price\n1,2\n2,on request\n", "cell B3 (price): 'on request' is not a number"),
        ("farad,price\n4,7,0,12\n", "row 2 has more cells than the header"),
        ('part,farad,price\n"a,1,2\nb,2,3\nc,3,4\n', "row 2 opens a quote"),
        ("part,farads,price\na,1,2\n", "no column 'farad'. Did you mean 'farads'?"),
        ("FARAD,Farad,price\n1,2,3\n", "columns A and B are each named"),
        ("farad,price (EUR),price (USD)\n1,2,3\n", "columns B and C are each named"),
        ("farad,price\n", "no rows below the header"),
        ("", "it is empty"),
        ("part,farad,price\nЩиц,1,2\n".encode("cp1251"), "cell A2 (part): "),
        (workbook(A=[["farad", "price"], [1, 1], [datetime.date(2024, 7, 4), 1]]), "sheet 'A', cell A3"),
        (workbook(A=ROWS, B=ROWS), "sheets 'A' and 'B' both fit"),
        (workbook(A=ROWS)[:-200], "this workbook cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_ambiguous_or_broken_is_named(content, message):
    assert message in refusal(**catalog_job(content))


def test_a_sheet_can_be_named_and_a_range_picks_rows():
    job = catalog_job(workbook(Old=[ROWS[0], ["x", 1e-6, 1]], New=ROWS), sheet="new", min="1u")
    assert every_level(plan_of(**job)) == STOCK[1:]


def test_two_rows_of_one_value_stay_two_parts():
    designs = every_level(plan_of(**catalog_job("farad,price,size\n1u,2,0805\n1u,1,0603\n")))
    assert [(design["C"], design["cost"], design["C.size"]) for design in designs] == [
        (1e-6, 4, "0805"),
        (1e-6, 2, "0603"),
    ]


def test_columns_that_differ_only_in_case_stay_apart():
    job = catalog_job("d,D,b,B\n20,47,1,14\n", "(C.D - C) * C.B + C.b", column="d")
    assert every_level(plan_of(**job))[0]["cost"] == 27 * 14 + 1


def test_a_column_of_names_is_a_choice_whose_properties_reach_formulas_and_templates():
    plan = plan_of(
        variables={"metal": {"catalog": "metals.csv"}},
        stages=[
            {"formulas": {"soft": "metal.E < 100 and metal == 'al'"}},
            {"command": ["solver", "{{ metal.E }}"], "outputs": ["sag"]},
        ],
        attachments={"metals.csv": "Metal,E (GPa)\nsteel,210\nal,70\n"},
    )
    assert plan.variables[0].unordered
    assert [design["soft"] for design in every_level(plan)] == [0, 1]
    [stage] = plan.stages
    values = plan.decode(np.zeros((1, 1)))
    plan.compute(0, values)
    assert stage.simulator.present(values[0, stage.inputs])["metal.E"] == 210


def start_job(content):
    return {
        "variables": {
            "d": {"min": 0, "max": 2000},
            "D": {"series": "E12", "min": "1k", "max": "1M"},
            "finish": {"choices": ["no", "geölt"]},
            "coated": {"choices": [True, False]},
        },
        "stages": [{"command": ["solver"], "outputs": ["stress"]}],
        "run": {"start": "known"},
        "attachments": {"known": attached(content)},
    }


@pytest.mark.parametrize(
    "content",
    [
        "d,D,finish,coated,stress\n0.1,4700,no,true,-17.5\n1500.25,1e4,geölt,false,\n",
        "Known\r\nNr;Stress (Pa);D;d;FINISH;Coated\r\n1;-17,5;4k7;0,1;No;TRUE\r\n2;;10.000;1.500,25;geölt;FALSE".encode(
            "cp1252"
        ),
        "d      D     finish coated stress\n0.1    4700  no     true   -17.5\n1500.25 10k  geölt  false\n",
        workbook(
            A=[
                ["d", "D", "finish", "coated", "stress"],
                [0.1, 4700.000000000001, "no", True, -17.5],
                [1500.25, "10 kΩ", "geölt", False],
            ]
        ),
    ],
    ids=["clean", "German Excel", "aligned with spaces", "workbook"],
)
def test_a_start_file_gives_the_clean_files_designs(content):
    plan = plan_of(**start_job(content))
    assert [as_dict(plan, row) for row in plan.start_values] == [
        {"d": 0.1, "D": 4700, "finish": "no", "coated": True, "stress": -17.5},
        {"d": 1500.25, "D": 10000, "finish": "geölt", "coated": False},
    ]


def test_an_export_gives_back_its_part_and_its_output_rather_than_the_objective_of_that_name():
    plan = plan_of(
        variables={"C": {"catalog": "stock"}},
        stages=[{"command": ["solver"], "outputs": ["loss"]}],
        objectives={"loss": "C.price * loss"},
        run={"start": "export"},
        attachments={
            "stock": "C,price\n1u,2\n1u,3.5\n2u,3.5\n",
            "export": "trial,C,loss,C.price,outputs.loss\n7,1e-06,35.0,3.5,10.0\n",
        },
    )
    assert as_dict(plan, plan.start_values[0]) == {"C": 1e-6, "C.price": 3.5, "loss": 10}


def test_every_wrong_row_of_a_start_file_is_named():
    message = refusal(**start_job("d,D,finish,coated\n1,4800,no,true\n1,1k,oiled,true\n9999,1k,no,true\n"))
    assert "cell B2 (D): 4800 is not a value of D. The nearest is 4700" in message
    assert "cell C3 (finish): 'oiled' is not a choice" in message
    assert "cell A4 (d): 9999 is not allowed" in message
    assert "has no column 'D'" in refusal(**start_job("d,finish,coated\n1,no,true\n"))


@given(st.binary(max_size=40) | st.text(',;\t"\n .1k5e-', max_size=40).map(str.encode))
def test_any_bytes_are_read_or_refused(content):
    try:
        assert every_level(plan_of(**catalog_job(b"farad,price\n" + content)))
    except JobError as error:
        assert "stock" in str(error)
