import pytest

from modco.simulators._parsing import Excerpt, excerpts
from modco.simulators._stages.failures import SimulationError
from modco.simulators._stages.outputs import read_outputs
from tests.simulators.stages.harness import stage

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]


def read(printed, folder=None, name="drag", **source):
    if not isinstance(printed, Excerpt):
        printed = Excerpt(printed if isinstance(printed, bytes) else printed.encode())
    simulator = stage(command=["solver"], inputs=["Drag"], outputs={name: source})
    return read_outputs(simulator, printed, folder)[0].value


def refusal(printed, folder=None, **source):
    with pytest.raises(SimulationError) as caught:
        read(printed, folder, **source)
    return caught.value


@pytest.mark.parametrize(
    "printed",
    [
        "drag = 2.5",
        "  drag: 2.5 N\n",
        "DRAG    =  2.500000e+00 at= 1e-3\n",
        "step 3: lift=1,drag=2.5, moment=4",
        "drag = NaN\ndrag = 2.5\n",
        "drag = 2.5\nmax_drag = 9\ndrag2 = 9\nwing.drag = 9\nallowed drag = 9\nform-drag = 9\nDRAG = 9",
        'solving {x}\n{"lift": 1, "drag": 2.5, "limits": {"drag": 9}}\ndone',
        'drag = 9\n{\n  "drag": 2.5,\n  "limits":\n  {"drag": 9}\n}',
        '{"drag": 9}\ndrag = 2.5',
        "{'lift': 1, 'drag': 2.5}",
        "\x1b[32mdrag\x1b[0m = \x1b[1m2.5\x1b[0m",
        "10%\r90%\rdrag = 2.5\r",
        b"\xff\xfd\x80 junk\0\0\0drag = 2.5",
    ],
)
def test_named_values(printed):
    assert read(printed) == 2.5


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        ("drag = 1\ndrag = *****", "is not a number"),
        ("drag = 1\ndrag =\n5", "is not a number"),
        ("drag = 1,5", "is not a number"),
        ('{"drag": null}', "is not a number"),
        ("drag = 1\ndrag = -nan", "is not finite"),
        ('{"drag": Infinity}', "is not finite"),
        ("allowed drag = 9", "was not found"),
        ("Drag = 9", "was not found"),
        ("", "was not found"),
    ],
)
def test_failures_of_one_kind_share_their_cause(printed, cause):
    assert refusal(printed).cause == f"Output 'drag' {cause}"


def test_a_missing_output_shows_the_search_and_the_nearest_lines():
    log = (
        "start\n"
        + "".join(f"iteration {step}\n" for step in range(9000))
        + "Total dragg is 4\n"
        + "end\nof\nthe\nrun"
    )
    details = refusal(log, regex=r"total drag (\S+)").details
    assert r"Searched standard output for the regex 'total drag (\S+)'" in details
    assert "Total dragg is 4" in details


@pytest.mark.parametrize(("reduce", "value"), {"last": 3, "first": 2, "min": 1, "max": 6, "mean": 3}.items())
@pytest.mark.parametrize(
    ("content", "source"),
    [
        ("drag = 2\ndrag = 1\ndrag = 6\ndrag = 3", {}),
        ("max 2\nmax 1\nmax 6 max 3", {"regex": r"max (\S+)"}),
        ('{"a": {"b": [2, 1, 6, 3]}}', {"json": "a.b"}),
        ('[{"b": 2}, {"b": 1}, {"b": 6}, {"b": 3}]', {"json": "b"}),
        ('{"b": 2}\n{"b": 1}\n{"b": 6}\n{"b": 3}\n', {"json": "b"}),
        ("t,drag\n1,2\n2,1\n3,6\n4,3\n", {"column": "drag"}),
    ],
)
def test_every_source_can_be_reduced(tmp_path, content, source, reduce, value):
    (tmp_path / "out").write_text(content)
    assert read("drag = 99", tmp_path, file="out", reduce=reduce, **source) == value


def test_a_nan_does_not_hide_in_a_maximum():
    assert "not finite" in refusal("drag = 1\ndrag = nan\ndrag = 2", reduce="max").cause


@pytest.mark.parametrize("path", ["a[1].b", "a.1.b", "$.a[-1]['b']", "a[*].b", "v.max"])
def test_json_paths(path):
    assert read('{"a": [{"b": 1}, {"b": 2.5}], "v.max": "2.5D0"}', json=path) == 2.5


def test_json_errors_say_what_is_there():
    assert "no 'c' in the object with the keys b" in refusal('{"a": {"b": 1}}', json="a.c").details
    assert "not valid JSON" in refusal('{"a": 1}\n{"a": 2', json="a").details


@pytest.mark.parametrize(
    "table",
    [
        "t,drag\n1,9\n2,2.5\n\n,\n",
        '"t" , "Drag"  \n1, 2.5',
        "t;drag;lift\n1;2,5;0\n",
        "t\tdrag\n1\t2.5\n",
        "drag\n2.5\n",
        "# Time  drag  lift\n  1  2.5  7\n# end\n",
        "# Time\tdrag\n1\t2.5\n",
        "drag,run 5\n\nt,drag,\ns,N\n1,2.5,\n",
        "History of drag here\nt,drag\n1,9\nt,drag\n2,2.5",
        "| t | drag |\n|---|---|\n| 1 | 2.5 |\n",
        'name,drag\n"a,\nb",2.5\n',
    ],
)
def test_tables_as_solvers_write_them(table):
    assert read(table, column="drag") == 2.5


@pytest.mark.parametrize(
    "table",
    [
        "t,drag\n1,2,5\n",
        "t,drag,lift\n1,2.5,3\n2,2.",
        "t;drag\n1;1,234\n",
        "t;drag\n0,5;1.234\n",
        "t,drag\n1,2.5\n2,\n",
        "drag,t\n2.5,1\n#DIV/0!,2\n",
        "drag,drag\n1,2\n",
        "t,drag\n",
    ],
)
def test_doubtful_tables_are_refused(table):
    assert "'drag'" in refusal(table, column="drag").cause


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_logs_in_any_encoding_and_line_ending(encoding, line_end):
    log = f"Größe in µm: 2.5{line_end}drag = 1.5{line_end}".encode(encoding)
    assert read(log) == 1.5
    assert read(log, regex=r"^Größe in µm: (\S+)$") == 2.5


@pytest.mark.parametrize(
    ("word", "encoding"), [("応力", "shift_jis"), ("Напряжение", "cp1251"), ("应力", "gbk")]
)
def test_the_pattern_tells_the_code_page(word, encoding):
    assert read(f"{word} 2.5\n".encode(encoding), regex=rf"{word} (\S+)") == 2.5


def test_a_missing_file_shows_what_was_written(tmp_path):
    (tmp_path / "part.DAT").touch()
    error = refusal("", tmp_path, file="part.dat")
    assert (error.cause, error.details) == (
        "The simulator did not write part.dat",
        "The folder holds: part.DAT",
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_both_ends_of_a_long_file_are_read(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(excerpts, "FILE_END_BYTES", 100)
    (tmp_path / "out").write_text(
        "a = 1\nc = 1\nc = 2\n" + "noise\n" * 200 + "c = 3\n" * 2 + "b = 2\n", encoding
    )
    assert [read("", tmp_path, name, file="out") for name in "abc"] == [1, 2, 3]
    assert "more text than can be read" in refusal("", tmp_path, name="c", file="out", reduce="max").cause


def test_nothing_is_read_from_where_the_gap_may_change_it():
    assert "was not found" in refusal(Excerpt(b"\ndrag = 12", 1000, b"drag = 9\n")).cause
    assert "more text" in refusal(Excerpt(b"drag = 1\ndrag = 2\n", 1000, b"noise\n")).cause
