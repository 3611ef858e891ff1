"""One SQLite file per run; docs/journal.md describes the format."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._journal import database
    from modco.service._journal.designs import IMPORTED, REUSED, SKIPPED, Designs
    from modco.service._journal.reader import Overview, Reader
    from modco.service._journal.records import (
        Asked,
        Attempted,
        Checkpoint,
        Checks,
        Collected,
        History,
        JournalEntry,
        Launched,
        Observed,
        Settled,
        Verified,
    )
    from modco.service._journal.seeding import ImportedOutputs, Seeding, pinned
    from modco.service._journal.writer import Writer
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "IMPORTED",
    "REUSED",
    "SKIPPED",
    "Asked",
    "Attempted",
    "Checkpoint",
    "Checks",
    "Collected",
    "Designs",
    "History",
    "ImportedOutputs",
    "JournalEntry",
    "Launched",
    "Observed",
    "Overview",
    "Reader",
    "Seeding",
    "Settled",
    "Verified",
    "Writer",
    "database",
    "pinned",
]
