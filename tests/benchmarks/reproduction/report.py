"""The page: for each experiment a method, a table, and claims whose verdicts follow from the figures."""

import platform
import textwrap
from dataclasses import dataclass, field

import numpy as np

INTRODUCTION = """
    Each paper's figures beside ours. Populations and generations are the papers'. Where we use fewer seeds
    than a paper, it is to keep the whole near 20 minutes of one core; seeds count from 1.
    `a ± b` is a mean and its standard deviation over the seeds. Every verdict is computed from the figures.
    No run [repairs](algorithms.md#repair) its trials, and all but GDE3's keep to the
    [bounds](algorithms.md#bounds) in the default way.
"""
COMMANDS = """```sh
python -m tests.benchmarks.reproduction --fresh   # runs everything and rewrites this page
python -m tests.benchmarks.reproduction cfde      # prints one paper's part
```"""
CACHE = """
    Finished runs are kept in `.benchmarks/`, so an interrupted command goes on where it stopped. After changing
    an algorithm, give `--fresh`, which forgets them all. `--jobs` sets the number of processes.
"""


@dataclass
class Claim:
    statement: str
    comment: str = ""
    """What is known about the cause; shown only beside a disagreement."""
    cases: int = 0
    disagreements: list[str] = field(default_factory=list)

    def check(self, holds, otherwise):
        self.cases += 1
        if not holds:
            self.disagreements.append(otherwise)

    def verdict(self):
        if self.cases == 1:
            return "**no**" if self.disagreements else "yes"
        count = f"{self.cases - len(self.disagreements)} of {self.cases}"
        return f"**only {count}**" if self.disagreements else f"yes, {count}"


@dataclass
class Experiment:
    title: str
    method: str
    rows: list[dict]
    """The table, each row by column heading."""
    claims: list[Claim]


@dataclass
class Paper:
    name: str
    citation: str
    experiments: list[Experiment]


def spread(values, form=".3g"):
    return f"{np.mean(values):{form}} ± {np.std(values, ddof=1):{form}}"


def near(ours, theirs, tolerance):
    return abs(ours - theirs) <= tolerance * abs(theirs)


def page(papers, seconds):
    verdicts = [
        {"Paper": paper.name, "Claim": claim.statement, "Holds": claim.verdict()}
        for paper in papers
        for experiment in paper.experiments
        for claim in experiment.claims
    ]
    effort = (
        f"These {len(seconds):,} runs took {sum(seconds) / 60:.0f} minutes of one {platform.machine()} core."
    )
    blocks = [
        "# Reproducing the papers",
        _prose(INTRODUCTION),
        COMMANDS,
        _prose(CACHE + effort),
        _table(verdicts),
    ]
    for paper in papers:
        blocks += [f"## {paper.name}", _prose(paper.citation)]
        for experiment in paper.experiments:
            blocks += [f"### {experiment.title}", _prose(experiment.method), _table(experiment.rows)]
            blocks += [_disagreement(claim) for claim in experiment.claims if claim.disagreements]
    return "\n\n".join(blocks) + "\n"


def _disagreement(claim):
    parts = [
        _prose(f"**Disagreements** with “{claim.statement}”:"),
        "\n".join(f"- {case}." for case in claim.disagreements),
        _prose(claim.comment),
    ]
    return "\n\n".join(filter(None, parts))


def _table(rows):
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def _prose(text):
    paragraphs = (" ".join(paragraph.split()) for paragraph in text.split("\n\n"))
    return "\n\n".join(textwrap.fill(paragraph, 110, break_on_hyphens=False) for paragraph in paragraphs)
