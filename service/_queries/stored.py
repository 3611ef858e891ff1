"""A run's journal, opened together with the problem that explains its numbers."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache

import numpy as np

from modco.algorithms._core import Floats, Ints, State
from modco.service._common import RunFolder
from modco.service._job import Job, job_of_run
from modco.service._journal import Checks, Designs, Overview, Reader, database, pinned
from modco.service._queries.presenting import values_of
from modco.service._queries.replay import Replay
from modco.service._search import Evaluator
from modco.simulators._problem import Plan


class Stored:
    def __init__(self, folder: RunFolder, job: Job, plan: Plan, connection: sqlite3.Connection) -> None:
        self.folder, self.job, self.plan, self.connection = folder, job, plan, connection
        self.reader = Reader(connection, plan)
        self.evaluator = Evaluator(plan)

    @cached_property
    def checkpoint(self) -> State | None:
        state: State | None = database.document(self.connection, "checkpoint")
        return state

    @cached_property
    def overview(self) -> Overview:
        return self.reader.overview()

    @cached_property
    def checks(self) -> Checks:
        return Checks.from_document(database.document(self.connection, "checks"))

    @cached_property
    def replay(self) -> Replay:
        return Replay(self.reader)

    @cached_property
    def imported(self) -> Ints:
        """The trials whose figures rest on imported outputs."""
        has_imports = database.document(self.connection, "verified") == {"disagreement": ""}
        return self.reader.imported() if has_imports else np.empty(0, np.int64)

    @cached_property
    def is_fork(self) -> bool:
        """Whether it has inherited designs, which `reuse` may give it too."""
        return bool(database.document(self.connection, "status").get("inheritance"))

    def may_hold_given_outputs(self, stage: int) -> bool:
        """Whether outputs of a start file may be in the cache, where they look like those of `reuse`.

        An earlier release put them there unchecked, and `reuse` passed them on.
        """
        if database.format_of(self.connection) > 1 and database.text_of(self.connection, "seeding"):
            return False
        given = self.plan.start_values[:, self.plan.stages[stage].outputs]
        return bool(np.isfinite(given).any()) or (
            database.format_of(self.connection) == 1 and bool(self.job.run.reuse)
        )

    def values(self, designs: Designs) -> Floats:
        return values_of(self.evaluator, designs)

    def designs(self, ids: Sequence[int] | Ints) -> Designs:
        """Those of the trials that are recorded, sorted by id."""
        return self.reader.fetch(self.overview, np.flatnonzero(np.isin(self.overview.ids, ids)))


@contextmanager
def opened(folder: RunFolder) -> Iterator[Stored]:
    with database.reading(folder.journal) as connection:
        job, pins, origin = (
            database.text_of(connection, name) or "null" for name in ("job", "pins", "origin")
        )
        yield Stored(folder, *_compiled(job, pins, origin), connection)


@lru_cache(maxsize=4)
def _compiled(text: str, pins: str, origin: str) -> tuple[Job, Plan]:
    job = job_of_run(json.loads(text), json.loads(origin))
    return job, pinned(job.plan(), json.loads(pins))
