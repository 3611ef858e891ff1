"""A run's page as one file. Its summary and table are plain HTML too, as mail programs run no scripts."""

import base64
import json
import re
import secrets
from html import escape
from itertools import starmap
from string import Template

from modco.service._dashboard import files
from modco.service._dashboard.case_table import CaseTable
from modco.service._dashboard.comparison import CandidateTable
from modco.service._dashboard.rows import Cell, Row
from modco.service._dashboard.view_model import view_model_of
from modco.service._dashboard.wording import summary_of
from modco.service._queries import Archive, opened

_IMPORT = re.compile(r'from "\./([\w-]+\.js)"')


def report_of(archive: Archive, run: str) -> str:
    status = archive.status(run)
    view_model = view_model_of(archive, status)
    with opened(archive.home.find(run)) as stored:
        summary = summary_of(status, stored.plan, view_model.comparison, view_model.trend)
    nonce = secrets.token_hex(16)
    data = {"status": status.model_dump(mode="json"), "viewModel": view_model.model_dump(mode="json")}
    return Template((files.FOLDER / "report.html").read_text(encoding="utf-8")).substitute(
        policy=f"{files.POLICY}; script-src 'nonce-{nonce}'",
        nonce=nonce,
        name=escape(status.name),
        run=escape(status.id),
        date=f"{status.timing.updated:%Y-%m-%d %H:%M} UTC",
        headline=escape(view_model.headline),
        summary="".join(f"<p>{escape(paragraph)}</p>" for paragraph in summary),
        table=_table(view_model.comparison) + "".join(starmap(_cases, enumerate(view_model.cases, 1))),
        style="".join(_static(name) for name in ("base.css", "run.css")),
        data=json.dumps(data).replace("<", "\\u003c"),
        imports=json.dumps({"imports": _modules("report.js")}),
        plotly=files.plotly_script().read_text(encoding="utf-8"),
    )


def _static(name: str) -> str:
    return files.static_files()[name].read_text(encoding="utf-8")


def _modules(name: str) -> dict[str, str]:
    """An import map that holds the module and all it imports. Such modules can import only by bare name."""
    modules, waiting = {}, {name}
    while waiting:
        source = _static(name := waiting.pop())
        inlined = base64.b64encode(_IMPORT.sub(r'from "\1"', source).encode()).decode()
        modules[name] = f"data:text/javascript;base64,{inlined}"
        waiting |= set(_IMPORT.findall(source)) - modules.keys()
    return modules


def _table(comparison: CandidateTable) -> str:
    if not comparison.headings:
        return ""
    noun = "Design" if comparison.feasible else "Near miss"
    head = "".join(
        f"<th>{noun} {heading.label}{''.join(map(_aside, heading.traits))}</th>"
        for heading in comparison.headings
    )
    width = len(comparison.headings) + 1
    body = "".join(
        f'<tr class="part"><th colspan="{width}">{part.title}</th></tr>{"".join(map(_row, part.rows))}'
        for part in comparison.parts
    )
    return f'<table class="comparison"><thead><tr><td></td>{head}</tr></thead><tbody>{body}</tbody></table>'


def _row(row: Row) -> str:
    return f"<tr><th>{escape(row.name)}{_aside(row.hint)}</th>{''.join(map(_cell, row.cells))}</tr>"


def _cell(cell: Cell) -> str:
    text = f"{cell.text} {cell.error}" if cell.error else cell.text
    details = "".join(f'<small class="detail">{escape(line)}</small>' for line in cell.details)
    return f'<td class="{cell.tone}">{escape(text)}{_aside(cell.note)}{details}</td>'


def _cases(label: int, table: CaseTable) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in ["Case", *table.outputs])
    body = "".join(
        f"<tr><th>{escape(row.name)}{_aside(row.given)}{_aside(row.role)}</th>"
        f"{''.join(f'<td>{escape(text)}</td>' for text in row.texts)}</tr>"
        for row in table.rows
    )
    return (
        f'<details><summary>Design {label} case by case</summary><table class="by-case">'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{_aside(table.note)}</details>"
    )


def _aside(text: str) -> str:
    return f"<div><small>{escape(text)}</small></div>" if text else ""
