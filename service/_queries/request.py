"""What a user may ask of another shortlist."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Self

from modco.simulators._common import Faults, JobError, limits, shown

MOST_FILTERS = 100
Where = str | Iterable[str] | None


@dataclass(frozen=True)
class ShortlistRequest:
    """False if it asks for nothing but the run's own shortlist."""

    where: tuple[str, ...] = ()
    count: int | None = None
    weights: Mapping[str, float] = field(default_factory=dict)
    include: tuple[int, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.where or self.count or self.weights or self.include)

    @classmethod
    def of(
        cls, where: Where, count: int | None, weights: Mapping[str, float] | None, include: Iterable[int]
    ) -> Self:
        """Checks all that can be checked without the run. A blank filter is none."""
        faults = Faults()
        filters = [*where] if isinstance(where, Iterable) and not isinstance(where, str) else [where]
        trials = [*include] if isinstance(include, Iterable) and not isinstance(include, str) else [include]
        if len(filters) > MOST_FILTERS or not all(isinstance(text, str | None) for text in filters):
            faults.add("where", f"should be text such as 'mass <= 2', or a list of up to {MOST_FILTERS}.")
        if count is not None and not (isinstance(count, Integral) and 1 <= count <= limits.CANDIDATES):
            faults.add(
                "count", f"should be a whole number from 1 to {limits.CANDIDATES}, not {shown(count)}."
            )
        if not isinstance(weights, Mapping | None):
            raise JobError.at("weight", 'should be by objective, as in {"mass": 3}.')
        for name, weight in (weights or {}).items():
            if not (isinstance(weight, Real) and math.isfinite(weight) and weight >= 0):
                faults.add(
                    "weight", f"that of {shown(name)} should be a number from 0 up, not {shown(weight)}."
                )
        if len(trials) > limits.CANDIDATES or not all(isinstance(trial, Integral) for trial in trials):
            faults.add("include", f"should be up to {limits.CANDIDATES} trial numbers.")
        faults.raise_any()
        return cls(
            tuple(text for text in filters if text and text.strip()),
            None if count is None else int(count),
            {name: float(weight) for name, weight in (weights or {}).items()},
            tuple(dict.fromkeys(map(int, trials))),
        )


NO_REQUEST = ShortlistRequest()
