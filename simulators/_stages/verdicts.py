"""What an attempt at a stage gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from modco.simulators._common import Floats
from modco.simulators._parsing import Measurement

Verdict = Literal["ok", "failed", "busy", "lost"]
"""`busy` (no licence was free) and `lost` (the process was killed from outside) do not judge the design."""


@dataclass(frozen=True)
class Note:
    """What there is to say about one design's attempt beyond its outputs."""

    verdict: Verdict
    error: str = ""
    """Its first line is the cause, worded alike for failures of one kind; details follow."""
    log: str = ""
    """The tail of standard output and error."""
    folder: str = ""
    """Where the work folder was kept, if it was."""
    measurements: Mapping[str, Measurement] = field(default_factory=dict)
    """By output or curve, how it was read."""
    is_blameless: bool = False
    """It was `lost` to something that no design can cause, such as pre-emption."""


@dataclass(frozen=True, eq=False)
class Attempt:
    outputs: Floats
    """One row per trial: all finite if its verdict is `ok`, else NaN."""
    notes: Mapping[int, Note]
    """By row. A row without a note is `ok`."""
    seconds: float
    """Time spent simulating, without one-off start-up such as imports."""

    @classmethod
    def join(cls, attempts: Sequence["Attempt"]) -> "Attempt":
        """Each is for one design."""
        notes = {row: attempt.notes[0] for row, attempt in enumerate(attempts) if attempt.notes}
        return cls(
            np.vstack([each.outputs for each in attempts]), notes, sum(each.seconds for each in attempts)
        )
