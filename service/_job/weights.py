"""Objectives' weights, as `--weight mass=3` gives them."""

from collections.abc import Iterable

from modco.simulators._common import JobError, shown


def parse_weights(texts: Iterable[str]) -> dict[str, float]:
    weights = {}
    for text in texts:
        name, _, weight = (part.strip() for part in text.rpartition("="))
        try:
            weights[name] = float(weight if name else "")
        except ValueError:
            raise JobError.at("weight", f"{shown(text)} is not NAME=WEIGHT. Write it as in mass=3.") from None
    return weights
