"""Catalogues in the layouts of vendors and standards. The numbers and names are made up."""

import pytest

from tests.simulators.parsing.reading import catalog
from tests.simulators.problem.making import every_level, plan_of, refusal

SECTIONS = "name,h,area\n-,mm,mm²\nT60,60,510\nT90,90,880\n"
FLANGES = "NPS,W,d,Y\n1/2,55.5,5/8,…\n1 1/4,80.5,3/4,60\n2,110,1,70\n3,140,7/8,75\n"
SIEVES = "Size, mm\tSize, inch\tSpread\tWire, mm\n80\t3 in.\t\u2013\t6.5\n40\t1 1/2 in.\t1.25 \t4.5\n"
CABLES = """Cable type   Loss at 50 MHz     Loss at 900 MHz
-----------  -----------------  ---------------
XC-5/U       4 dB per 100 ft    15 dB per 100 ft
XC-12        1.5 dB per 100 ft  6 dB per 100 ft
"""
COILS = (
    ',Code,Inductance,Tolerance,DCR,Stock,\n(,9-11-ND,6.8µH,±20%,12mOhm Max,50,"),"\n'
    '(,9-12-ND,470nH,±10%,3mOhm,7,"),"\n'
)
WIRES = "Fläche Strom Widerst.\n[mm²] [A] [mΩ/m]\n0.1 2 180\n0,75 9 24\n"
MAGNETS = (
    "Properties\nMaterial Type | Flux (Br) | Force |\n---|---|---|\n"
    "X30 | 10.5-11.0 KGs | >9 KOe |\nX30M | 11.0-11.5 KGs | >10 KOe |\n"
)
INVERTERS = "Name,Vac,Pac\nUnits,V,W\n[0],inv_v,inv_p\nAcme: A-2 [230V],230,2000\nAcme: A-5 [400V],400,5000\n"
PUMP = "PUMP NAME: p_12\n# Units are:\n# [V]\t[L/min]\t[no unit]\nvolts\tflow\tshare\n12\t2.5\tnan\n24\t4.5\tnan\n"
SHEETS = '"maker","model","D","K"\n"ab","2X-10",5.125,\n"ab","4X-20",8,"5/5.5"\n"cd","4X-30",9,6\n'
BEARINGS = "Size,B:d,B:D,B:Name\nM10-30,10,30,6200 J2\nM12-32,12,32,62/12 X\n"
STEELS = "| Alloy | Strength |\n| (psi) | (MPa) |\n| 410 | 65,000 | 450 |\n| 410S | 60,000 | 415 |\n"
OHMS = "value\n470\n4k7\n"


@pytest.mark.parametrize(
    ("content", "column", "values", "warning"),
    [
        (SECTIONS, "name", ["T60", "T90"], ""),
        (SECTIONS, "h", [60, 90], ""),
        ("name,h,mass\n,mm,kg/m\nT60,60,4.5\n", "h", [60], ""),
        ("name,h\nLight series\nT60,60\nT90,90\n* to order\n", "h", [60, 90], "row 2, 'Light series'"),
        ("name,h\nT60,60\nT90,90\n\nbolt,length\nM6,20\n", "h", [60, 90], "another table seems to start"),
        ("name,outer\n,diameter\nT60,60\n", "outer diameter", [60], ""),
        ("grade,e\n321,1\n321H,2\n316H,3\n", "grade", ["321", "321H", "316H"], "read as a name"),
        ("grade,e\n321,1\n316L,2\n310,3\n", "grade", ["321", "316L", "310"], ""),
        ("rebar\n15M\n20M\n", "rebar", ["15M", "20M"], "not as the number 1.5e+07"),
        ("fit\n4g\n7H\n", "fit", ["4g", "7H"], "read as a name"),
        ("size\n15M\n20M\n", "size", [15e6, 20e6], "and not as a name"),
        ("ohms\n1M\n2M\n", "ohms", [1e6, 2e6], ""),
        ("case\n0402\n0603\n", "case", ["0402", "0603"], ""),
        ("model\n2R5\n3R5\n", "model", [2.5, 3.5], "and not as a name"),
        ("Br\n12800 G\n13200 G\n", "Br", [12800e9, 13200e9], "such as gauss"),
        ("size,d,L\n(M3.5),(3.5),(10)\nM4,4,20\n(M5),(5),(30)\n", "size", ["(M3.5)", "M4", "(M5)"], ""),
        ("size,d,L\n(1),(2),(3)\nM4,4,20\n", "size", ["M4"], ""),
        ("part,note,d\n* A1,old,\nB,new,3\n", "part", ["B"], "row 2, '* A1'"),
        ("part,V\nA,10\nB,20\n* derate above 70 C, 50 V max\n", "part", ["A", "B"], "row 4"),
        ("part,m\nA,10\nB,30\nAverage,20\nTotal mass,40\n,40\n", "m", [10, 30], "taken as a summary"),
        ("part,m\nA,10\nB,30\nMax 5,50\n", "m", [10, 30, 50], ""),
        ("part  load\nA  10\nPage 1\npart  load\nC  30\n", "load", [10, 30], ""),
        (OHMS, "value", [470, 4700], ""),
        ("C\n1e-7\n4.7 µF\n", "C", [1e-7, 4.7e-6], "cell A2 (C): '1e-7' has no unit"),
        ("p\n6 bar\n1.5 bar\n", "p", ["6 bar", "1.5 bar"], "cell A2 (p): modco cannot convert '6 bar'"),
        ("Type,Label,T_F,d,h\nW,W8X20,F,8.00,0.00\nPIPE,Pipe1-1/2XS,F,0.00,\n", "d", [0, 8], ""),
        (FLANGES, "W", [55.5, 80.5, 110, 140], ""),
        (FLANGES, "d", ["5/8", "3/4", "1", "7/8"], "cannot convert '5/8'"),
        (SIEVES, "Wire, mm", [4.5, 6.5], ""),
        (SIEVES, "Size, inch", ["3 in.", "1 1/2 in."], "cannot convert"),
        (
            "WV (Vdc),Cap (µF),Case φD(mm),Part No.\n25,220,8 \u00d7 11.5,AB□□221\n25,680,10 \u00d7 16,AB□□681\n",
            "Cap",
            [220, 680],
            "",
        ),
        (CABLES, "Cable type", ["XC-5/U", "XC-12"], ""),
        (CABLES, "Loss at 50 MHz", ["4 dB per 100 ft", "1.5 dB per 100 ft"], "cannot convert"),
        (COILS, "Inductance", [4.7e-7, 6.8e-6], ""),
        (COILS, "Tolerance", [0.1, 0.2], ""),
        (
            '"Nuts"\n"Dia","P","m"\n"M2",0.4,1.5\n"(M9)",1.25,7\n"M10x1",1,8\n',
            "Dia",
            ["M2", "(M9)", "M10x1"],
            "",
        ),
        ("PSize;OD;thk\nDN15;21.5;2\nDN32;42.5;2.5\n", "OD", [21.5, 42.5], ""),
        (
            "# name, rpm, torque\nbig, 4000, 2.5\n2xbig, 4000, 5\n550pro, 15000, .5\n",
            "torque",
            [0.5, 2.5, 5],
            "",
        ),
        (WIRES, "Fläche", [0.1, 0.75], ""),
        (WIRES, "Widerst.", [24, 180], ""),
        (MAGNETS, "Material Type", ["X30", "X30M"], ""),
        (MAGNETS, "Flux", ["10.5-11.0 KGs", "11.0-11.5 KGs"], "cannot convert"),
        (
            "awg,bare diameter,total diameter\n30,.255,.285\n31,.225,.255\n",
            "bare diameter",
            [0.225, 0.255],
            "",
        ),
        (INVERTERS, "Pac", [2000, 5000], "row 3 is taken as units"),
        (PUMP, "flow", [2.5, 4.5], ""),
        (BEARINGS, "B:D", [30, 32], ""),
        (BEARINGS, "B:Name", ["6200 J2", "62/12 X"], ""),
        (SHEETS, "model", ["2X-10", "4X-20", "4X-30"], ""),
        (SHEETS, "D", [5.125, 8, 9], ""),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_values_and_warnings(content, column, values, warning):
    plan = plan_of(**catalog(content, column))
    assert list(plan.variables[0].values) == values
    assert warning in "".join(plan.warnings) if warning else not plan.warnings


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("load\n8\n15 kN\n25 kN\n", "load", "cell A3 (load): '15 kN' has a unit, but other cells"),
        ("load\n15 kN\n25 kg\n", "load", "other cells of its column are in kg"),
        ("name,h\n,mm\nT60,60\n,in\nT3,3\n", "h", "row 4 gives other units"),
        ("name,OD (in),OD (mm)\nA,1,25.4\n", "OD", "columns B and C are each named"),
        ("#Kind, Name, sizes...\nTube,A1,C,40,3\nBeam,,H,90,100,5,8\n", "Name", "more cells than the header"),
        ("size,d (mm)\nA,10\nsize,d (in)\nC,0.5\n", "size", "row 3 gives other units"),
        ("B\n1.5 T\n0.4 T\n", "B", "tesla or tera"),
        ("Br (G)\n12800G\n", "Br", "gauss or giga"),
        (FLANGES, "Y", "cell D2 (Y): '…' is not a number"),
        (SIEVES, "Spread", "cell C2 (Spread)"),
        (CABLES, "Loss", "has no column 'Loss'"),
        (COILS, "DCR", "'12mOhm Max' is not a number"),
        (PUMP, "share", "cell C5 (share)"),
        (SHEETS, "K", "cell D2 (K): it is empty"),
        (STEELS, "Alloy", "more cells than the header"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_refusals_name_the_place(content, column, message):
    assert message in refusal(**catalog(content, column))


@pytest.mark.parametrize(("names", "values"), [(True, ["10M", "20M"]), (False, [1e7, 2e7])])
def test_the_job_can_say_whether_a_column_holds_names(names, values):
    plan = plan_of(**catalog("bar\n10M\n20M\n", "bar", names=names))
    assert (list(plan.variables[0].values), plan.warnings) == (values, ())


@pytest.mark.parametrize(
    ("content", "formula", "values"),
    [
        (SECTIONS, "p.area / p.h", [8.5, 880 / 90]),
        ("name,tolerance\nA,±5%\nB,+/-1 %\n", "p.tolerance", [0.05, 0.01]),
        ("name,OD (in),OD (mm)\nA,2,50.8\n", "p.od_mm / p.od_in", [25.4]),
    ],
)
def test_other_columns_are_numbers_in_formulas(content, formula, values):
    plan = plan_of(**catalog(content, "name"), stages=[{"formulas": {"f": formula}}])
    assert [design["f"] for design in every_level(plan)] == values


@pytest.mark.parametrize(
    "stage", [{"formulas": {"f": "p.od"}}, {"command": ["solver", "{{ p.od }}"], "outputs": ["f"]}]
)
def test_a_name_that_two_headers_share_cannot_be_used(stage):
    message = refusal(**catalog("name,OD (in),OD (mm)\nA,2,50.8\n", "name"), stages=[stage])
    assert "Write p.od_in or p.od_mm" in message


def test_a_bound_in_metres_does_not_pass_as_milli():
    assert "metres or milli" in refusal(variables={"x": {"min": "1 m", "max": "5 m"}})
