"""--help, completion and the API page."""

import os
import re
import subprocess
import sys

import pytest
from typer.main import get_command

import modco
from modco.service._cli.app import app
from modco.service._common import Home
from modco.service._job import load_job
from modco.service._rest.access import Tokens
from modco.service._rest.api_page import api_page
from modco.service._rest.app import create_app
from modco.service._runs import Runs
from tests import needs
from tests.service.cli.test_robust_commands import said


@pytest.mark.parametrize("name", get_command(app).commands)
def test_help_explains_every_flag_in_plain_words(name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shown = said(name, "--help").stdout
    for parameter in get_command(app).commands[name].params:
        assert re.sub(r"\s", "", parameter.help) in re.sub(r"\s", "", shown)
    assert not re.search(r"<\w+|[`{}]|None|False|x>=|\[\[", shown)
    assert max(map(len, shown.splitlines())) <= 80


@pytest.mark.slow
@needs.program("bash")
def test_bash_completes_commands_runs_and_examples(tmp_path):
    modco.run(load_job("spring", ["budget.generations=1"]), workers=0, id="coil-1")
    (tmp_path / "pump-mine.toml").touch()
    (tmp_path / "modco").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m modco "$@"')
    (tmp_path / "modco").chmod(0o755)
    script = """
    eval "$(modco --show-completion)"
    offer() { COMP_WORDS=(modco "$@"); COMP_CWORD=$#; _modco_completion modco; echo "${COMPREPLY[*]}"; }
    offer exp; offer fork c; offer run pum
    """
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    offers = subprocess.check_output(["bash", "-c", script], cwd=tmp_path, env=environment, text=True)
    assert [sorted(line.split()) for line in offers.splitlines()] == [
        ["explain", "export"],
        ["coil-1"],
        ["pump", "pump-duties", "pump-mine.toml"],
    ]


def test_the_api_page_has_every_route_and_leads_nowhere_else():
    description = create_app(Runs(Home()), Tokens("secret")).openapi()
    page = api_page(description)
    for path, operations in description["paths"].items():
        assert all(f"<h3>{method.upper()} {path}</h3>" in page for method in operations)
    anchors = re.findall(r' id="([^"]*)"', page)
    assert len(anchors) == len(set(anchors))
    links = set(re.findall(r'(?:href|src)="([^"]*)"', page))
    assert links - {f"#{anchor}" for anchor in anchors} == {"openapi.json"}
    assert "<script" not in page
