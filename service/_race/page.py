"""A race as one HTML file that loads nothing."""

import json
from html import escape
from importlib.resources import files
from string import Template

import numpy as np

from modco.service._race.results import RaceResult
from modco.service._race.tables import RaceCell, RaceTable, race_tables

# Okabe and Ito's colours stay apart for colour-blind readers; past them the dashes differ.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8a8a8a", "#9467bd"]
DASHES = ["", "8,4", "2,3", "8,3,2,3"]


def render_page(result: RaceResult) -> str:
    from plotly.offline import get_plotlyjs

    algorithms = result.algorithms
    ranked = [
        _chart(schema, "rank", [standings[algorithm].by_stage for algorithm in algorithms])
        for schema, standings in result.schemata.items()
    ]
    percent = 100 * np.array([list(result.ratios[algorithm].values()) for algorithm in algorithms])
    ratios = [_chart(name, "ratio", percent[:, row].tolist()) for row, name in enumerate(result.problems)]
    if len(ratios) > 1:
        ratios.insert(0, _chart("mean over all problems", "ratio", percent.mean(axis=1).tolist()))
    # Plotly reads a few tags in names, so they are escaped once for it and once for the attribute.
    lines = [{"name": escape(name, quote=False), "line": _line(row)} for row, name in enumerate(algorithms)]
    template = Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    return template.substitute(
        summary=escape(_summary(result)),
        warnings="".join(f'<p class="warning">{escape(warning)}</p>' for warning in result.warnings),
        legend="".join(_key(row, name) for row, name in enumerate(algorithms)),
        ranked="".join(ranked),
        ratios="".join(ratios),
        tables="".join(map(_table, race_tables(result))),
        race=escape(json.dumps({"trials": result.trials, "lines": lines})),
        plotly=get_plotlyjs(),
    )


def _summary(result: RaceResult) -> str:
    counts = {"algorithm": len(result.algorithms), "problem": len(result.problems), "seed": result.seeds}
    sizes = " by ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    return (
        f"{sizes}, {result.trials[-1]:,} trials each. The hypervolume is that of the population, "
        f"with the reference point at {1 + result.margin:g} on scaled objectives."
    )


def _line(row: int) -> dict[str, str]:
    dashes, colour = divmod(row, len(COLOURS))
    return {"color": COLOURS[colour], "dash": DASHES[dashes] or "solid"}


def _key(row: int, name: str) -> str:
    dashes, colour = divmod(row, len(COLOURS))
    stroke = f'stroke="{COLOURS[colour]}" stroke-width="3" stroke-dasharray="{DASHES[dashes]}"'
    return f'<li><svg width="28" height="10"><path d="M0 5H28" {stroke}/></svg> {escape(name)}</li>'


def _chart(title: str, kind: str, curves: list[list[float]]) -> str:
    data = json.dumps(np.round(curves, 3).tolist())
    plot = f'<div data-kind="{kind}" data-curves="{data}"></div>'
    return f"<figure><figcaption>{escape(title)}</figcaption>{plot}</figure>"


def _table(table: RaceTable) -> str:
    header = "".join(f"<th>{escape(text)}</th>" for text in table.header)
    rows = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in table.rows)
    heading = f"<h2>{escape(table.title)}</h2><p>{escape(table.note)}</p>"
    return f'{heading}<div class="wide"><table><tr>{header}</tr>{rows}</table></div>'


def _cell(cell: RaceCell) -> str:
    return f"<td><b>{escape(cell.text)}</b></td>" if cell.best else f"<td>{escape(cell.text)}</td>"
