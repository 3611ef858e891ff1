"""The report's tables and findings as plain HTML, for where scripts do not run."""

from html import escape

from modco.service._common import Explanation
from modco.service._dashboard.case_table import CaseTable
from modco.service._dashboard.comparison import CandidateTable
from modco.service._dashboard.rows import Cell, Row
from modco.service._dashboard.shortlist_views import ShortlistViews

MOST_VARIABLES = 5


def plain_views(views: ShortlistViews, explanation: Explanation) -> str:
    labels = {heading.trial: heading.label for heading in views.comparison.headings}
    cases = "".join(_cases(labels[table.trial], table) for table in views.cases)
    return _table(views.comparison) + cases + _explanation(explanation)


def _explanation(explanation: Explanation) -> str:
    lines = []
    for objective, shares in explanation.importance.items():
        largest = ", ".join(f"{name} {share:.0%}" for name, share in [*shares.items()][:MOST_VARIABLES])
        lines.append(f"What matters most for {objective}: {largest}. {explanation.trust[objective].detail}")
    lines += [f"Constraint {name}: {each.detail}" for name, each in explanation.constraints.items()]
    lines += [f"The {each.side} of {each.variable}: {each.detail}" for each in explanation.bounds]
    items = "".join(f"<li>{escape(line)}</li>" for line in [*lines, *explanation.notes])
    return f'<h2>Explanation</h2><ul class="sentences">{items}</ul>' if items else ""


def _table(comparison: CandidateTable) -> str:
    if not comparison.headings:
        return ""
    noun = "Design" if comparison.feasible else "Near miss"
    head = "".join(
        f"<th>{'Pinned' if each.pinned else noun} {each.label}{''.join(map(_aside, each.traits))}</th>"
        for each in comparison.headings
    )
    width = len(comparison.headings) + 1
    body = "".join(
        f'<tr class="part"><th colspan="{width}">{part.title}</th></tr>{"".join(map(_row, part.rows))}'
        for part in comparison.parts
    )
    return f'<table class="comparison"><thead><tr><td></td>{head}</tr></thead><tbody>{body}</tbody></table>'


def _row(row: Row) -> str:
    name = f"{escape(row.name)}{_aside(row.description)}{_aside(row.hint)}"
    return f"<tr><th>{name}</th>{''.join(map(_cell, row.cells))}</tr>"


def _cell(cell: Cell) -> str:
    text = f"{cell.text} {cell.error}" if cell.error else cell.text
    details = "".join(f'<small class="detail">{escape(line)}</small>' for line in cell.details)
    return f'<td class="{cell.tone}">{escape(text)}{_aside(cell.note)}{details}</td>'


def _cases(label: str, table: CaseTable) -> str:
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
