"""Runs the five papers' experiments and writes docs/reproduction.md.

python -m tests.benchmarks.reproduction [PAPER ...] [--fresh] [--jobs N]
"""

import argparse
import os
from pathlib import Path

from tests.benchmarks.reproduction import cfde, decmo2, gcfde, sagawa, thesis
from tests.benchmarks.reproduction.lab import Lab
from tests.benchmarks.reproduction.report import page

ROOT = Path(__file__).parents[3]
PAGE = ROOT / "docs" / "reproduction.md"
PAPERS = {"thesis": thesis, "cfde": cfde, "gcfde": gcfde, "decmo2": decmo2, "sagawa": sagawa}


def arguments():
    parser = argparse.ArgumentParser(
        prog="python -m tests.benchmarks.reproduction", description=__doc__.split("\n")[0]
    )
    parser.add_argument(
        "papers", nargs="*", help=f"print only these, and leave the page: {', '.join(PAPERS)}"
    )
    parser.add_argument("--fresh", action="store_true", help="first forget all earlier runs")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes (default: the cores)")
    parsed = parser.parse_args()
    if unknown := set(parsed.papers) - set(PAPERS):
        parser.error(f"there is no paper {', '.join(sorted(unknown))}: choose from {', '.join(PAPERS)}")
    if parsed.jobs < 1:
        parser.error("--jobs must be at least 1")
    return parsed


def main():
    asked = arguments()
    with Lab(ROOT / ".benchmarks" / "reproduction", jobs=asked.jobs, fresh=asked.fresh) as lab:
        text = page([PAPERS[name].reproduce(lab) for name in asked.papers or PAPERS], lab.seconds.values())
    print(text)
    if not asked.papers:
        PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
