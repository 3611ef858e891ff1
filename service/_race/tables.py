"""A race's tables as text, for the terminal and the page alike."""

from statistics import fmean, stdev
from typing import NamedTuple

from modco.service._race.results import RaceResult


class RaceCell(NamedTuple):
    text: str
    best: bool = False


class RaceTable(NamedTuple):
    title: str
    note: str
    header: list[str]
    rows: list[list[RaceCell]]


def race_tables(result: RaceResult) -> list[RaceTable]:
    return [_schema_table(result), _problem_table(result), _ratio_table(result)]


def _schema_table(result: RaceResult) -> RaceTable:
    rows = []
    for schema, standings in result.schemata.items():
        ordered = [standings[algorithm] for algorithm in result.algorithms]
        rows.append([RaceCell(f"{schema}, whole run"), *_ranks([standing.overall for standing in ordered])])
        rows.append([RaceCell(f"{schema}, at the end"), *_ranks([standing.final for standing in ordered])])
    note = "Lower is better. Under pess-5 only a lead of more than 5 % of the hypervolume gains a rank."
    return RaceTable("Mean rank over all problems", note, ["schema", *result.algorithms], rows)


def _problem_table(result: RaceResult) -> RaceTable:
    basic = [result.schemata["basic"][algorithm] for algorithm in result.algorithms]
    rows = [
        [RaceCell(problem), *_ranks([standing.by_problem[problem] for standing in basic])]
        for problem in result.problems
    ]
    note = f"Basic schema. A stage's rank is 0 above 99 % of the hypervolume, and {len(basic) + 1} below 1 %."
    return RaceTable("Mean rank on each problem", note, ["problem", *result.algorithms], rows)


def _ratio_table(result: RaceResult) -> RaceTable:
    rows = []
    for problem in result.problems:
        samples = [result.final_ratios[algorithm][problem] for algorithm in result.algorithms]
        top = max(map(fmean, samples))
        name = f"{problem} *" if result.references[problem] == "pooled" else problem
        rows.append(
            [RaceCell(name), *(RaceCell(_percent(sample), 0 < top == fmean(sample)) for sample in samples)]
        )
    note = "In % of the true front's" + (
        "; mean ± standard deviation over seeds." if result.seeds > 1 else "."
    )
    if "pooled" in result.references.values():
        note += " * No true front is known: in % of all that this race found."
    return RaceTable("Hypervolume at the end", note, ["problem", *result.algorithms], rows)


def _ranks(ranks: list[float]) -> list[RaceCell]:
    return [RaceCell(f"{rank:.2f}", rank == min(ranks) < max(ranks)) for rank in ranks]


def _percent(sample: list[float]) -> str:
    deviation = f" ± {100 * stdev(sample):.1f}" if len(sample) > 1 else ""
    return f"{100 * fmean(sample):.1f}{deviation}"
