"""What every room of the service uses: answers, errors, the log and the home folder."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._common.errors import (
        ConflictError,
        LeaseLostError,
        ModcoError,
        NotFoundError,
        StorageError,
        UnreachableError,
    )
    from modco.service._common.explanation import (
        Basis,
        BoundRelaxation,
        ConstraintRelaxation,
        Explanation,
        Gain,
        ImportanceTrust,
        Relaxation,
        Trust,
    )
    from modco.service._common.frames import yield_cells
    from modco.service._common.home import RUN_ID, Home, RunFolder, drop_tokens
    from modco.service._common.lease import Lease
    from modco.service._common.locks import Lock
    from modco.service._common.logs import start_logging
    from modco.service._common.models import (
        Answer,
        AttemptVerdict,
        CaseResult,
        Chosen,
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
    from modco.service._common.new_files import NOTES_FILE, NewFile, write_new_files
    from modco.service._common.numerals import figure, figures, part_value
    from modco.service._common.owners import Owner
    from modco.service._common.result import Result, unit_in, with_exporter
    from modco.service._common.run_comparison import (
        ComparedRun,
        FileDifference,
        FrontPoint,
        KeyDifference,
        RunComparison,
    )
    from modco.service._common.snapshots import changing, snapshot, version_of
    from modco.service._common.uncached import open_uncached
    from modco.service._common.zips import unzip, zipped
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "NOTES_FILE",
    "RUN_ID",
    "Answer",
    "AttemptVerdict",
    "Basis",
    "BoundRelaxation",
    "CaseResult",
    "Chosen",
    "ComparedRun",
    "ConflictError",
    "ConstraintCounts",
    "ConstraintRelaxation",
    "Convergence",
    "Counts",
    "CurvePoints",
    "Design",
    "Example",
    "Explanation",
    "FileDifference",
    "Findings",
    "FrontPoint",
    "Gain",
    "Home",
    "ImportanceTrust",
    "Inheritance",
    "KeyDifference",
    "Lease",
    "LeaseLostError",
    "ListedState",
    "Lock",
    "ModcoError",
    "NewFile",
    "NotFoundError",
    "Owner",
    "Page",
    "Progress",
    "ProgressPoint",
    "Relaxation",
    "Result",
    "RunComparison",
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
    "Trust",
    "UnreachableError",
    "Value",
    "Worker",
    "Yield",
    "changing",
    "drop_tokens",
    "figure",
    "figures",
    "open_uncached",
    "part_value",
    "snapshot",
    "start_logging",
    "unit_in",
    "unzip",
    "version_of",
    "with_exporter",
    "write_new_files",
    "yield_cells",
    "zipped",
]
