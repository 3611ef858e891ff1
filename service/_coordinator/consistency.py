"""Notices outputs that may be misread: their unit or number of values differs between designs, or they never change."""

from collections.abc import Mapping
from copy import deepcopy

import numpy as np

from modco.algorithms._core import Floats, State
from modco.simulators._parsing import Measurement

NAMED_TRIALS = 3
MOST_VARIANTS = 4
SIMULATIONS_TO_JUDGE = 4
"""With fewer, an output that has not changed proves little."""

_ADVICE = {
    "unit": "The numbers are compared as printed. Add `unit` to the output to convert them.",
    "extent": 'If a corner or row can be missing, add `count`, or `x` with `at`. If it may vary, add count = "any".',
}


class Spread:
    """Which of a stage's outputs have had only one value."""

    def __init__(self, outputs: int) -> None:
        self._first = np.full(outputs, np.nan)
        self._constant = np.ones(outputs, np.bool_)
        self._results = 0
        self._all_vary = False

    def add(self, outputs: Floats) -> None:
        if self._all_vary or not len(results := outputs[~np.isnan(outputs).any(axis=1)]):
            return
        if not self._results:
            self._first = results[0]
        self._results += len(results)
        self._constant &= (results == self._first).all(axis=0)
        self._all_vary = not self._constant.any()

    def warnings(self, names: list[str]) -> list[str]:
        """`names` are those of the outputs, or none if the user named none."""
        constant = [
            f"{name} = {value:g}"
            for name, value, same in zip(names, self._first, self._constant, strict=False)
            if same
        ]
        if not constant or self._results < SIMULATIONS_TO_JUDGE:
            return []
        return [
            f"all {self._results:,} simulations gave "
            f"{', '.join(constant[:5])}{', ...' if constant[5:] else ''}. An output that "
            "never changes may be read from the wrong place, or from a file that the design does not reach."
        ]


class Readings:
    """How each output has been read, with the first few trials for each way."""

    def __init__(self, state: State | None) -> None:
        self._seen: dict[str, dict[str, dict[str, list[int]]]] = state or {}
        """By output, by `unit`, `extent` or `doubt`, and by what that was."""

    def state(self) -> State:
        return deepcopy(self._seen)

    def add(self, trial: int, measurements: Mapping[str, Measurement]) -> bool:
        """Returns whether there is anything new to store."""
        changed = False
        for name, measurement in measurements.items():
            for aspect in ("unit", "extent", "doubt"):
                if (variant := getattr(measurement, aspect)) or aspect == "unit":
                    variants = self._seen.setdefault(name, {}).setdefault(aspect, {})
                    changed |= _note(variants, variant, trial)
        return changed

    def warnings(self) -> list[str]:
        warnings = []
        for name, aspects in self._seen.items():
            for aspect, subject in (("unit", "its unit"), ("extent", "the number of its values")):
                if len(variants := aspects.get(aspect, {})) > 1:
                    ways = "; ".join(
                        f"{variant or 'none'} in {_named(trials)}" for variant, trials in variants.items()
                    )
                    warnings.append(
                        f"Output {name!r}: {subject} varies between designs ({ways}). {_ADVICE[aspect]}"
                    )
            warnings += [
                f"Output {name!r}, in {_named(trials)}: {doubt}"
                for doubt, trials in aspects.get("doubt", {}).items()
            ]
        return warnings


def _note(variants: dict[str, list[int]], variant: str, trial: int) -> bool:
    if variant not in variants and len(variants) == MOST_VARIANTS:
        return False
    trials = variants.setdefault(variant, [])
    if len(trials) > NAMED_TRIALS:
        return False
    trials.append(trial)
    return True


def _named(trials: list[int]) -> str:
    shown = ", ".join(map(str, sorted(trials)[:NAMED_TRIALS]))
    return f"trial{'s' * (len(trials) > 1)} {shown}{' and others' * (len(trials) > NAMED_TRIALS)}"
