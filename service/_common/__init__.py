"""What every room of the service uses: answers, errors, the log and the home folder."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._common.errors import (
        ConflictError,
        ModcoError,
        NotFoundError,
        StorageError,
        UnreachableError,
    )
    from modco.service._common.home import RUN_ID, Home, Lock, RunFolder, drop_tokens
    from modco.service._common.logs import start_logging
    from modco.service._common.models import (
        Answer,
        AttemptVerdict,
        CaseResult,
        ConstraintCounts,
        Convergence,
        Counts,
        CurvePoints,
        Design,
        Example,
        Findings,
        Inheritance,
        ListedState,
        Page,
        Progress,
        ProgressPoint,
        RunState,
        Screening,
        StageCounts,
        Status,
        Timing,
        Trial,
        TrialAttempt,
        TrialDetail,
        Value,
        Worker,
        Yield,
    )
    from modco.service._common.result import Result
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "RUN_ID",
    "Answer",
    "AttemptVerdict",
    "CaseResult",
    "ConflictError",
    "ConstraintCounts",
    "Convergence",
    "Counts",
    "CurvePoints",
    "Design",
    "Example",
    "Findings",
    "Home",
    "Inheritance",
    "ListedState",
    "Lock",
    "ModcoError",
    "NotFoundError",
    "Page",
    "Progress",
    "ProgressPoint",
    "Result",
    "RunFolder",
    "RunState",
    "Screening",
    "StageCounts",
    "Status",
    "StorageError",
    "Timing",
    "Trial",
    "TrialAttempt",
    "TrialDetail",
    "UnreachableError",
    "Value",
    "Worker",
    "Yield",
    "drop_tokens",
    "start_logging",
]
