"""An earlier run's simulations of one stage, in the terms of the new job."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints
from modco.service._coordinator import keys_of
from modco.service._engine.inheritance.stages import StageMatch, Trust, constants_of
from modco.service._journal import REUSED, Attempted, ImportedOutputs, Seeding, database
from modco.service._queries import Stored
from modco.simulators._common import Input
from modco.simulators._problem import NamedValues, Plan

_DECIDE_FAILURES = {"timeout", "retries", "cpus", "gpus", "memory", "resources"}


class CarriedStage:
    """Its arrays have a row for each simulation in the earlier run's cache."""

    def __init__(self, plan: Plan, index: int, stored: Stored, match: StageMatch, offset: int) -> None:
        """`offset` is added to the earlier run's trial numbers."""
        assert match.earlier is not None
        self.index, self.match = index, match
        self._plan, self._stored, self._earlier = plan, stored, match.earlier
        own, theirs = plan.stages[index].simulator, stored.plan.stages[match.earlier].simulator
        self._constants = constants_of(stored.plan, match.earlier)
        known = {*theirs.input_names, *self._constants}
        self._columns = plan.stages[index].inputs[[name in known for name in own.input_names]]
        self._kinds = [kind for kind in own.inputs if kind.name in known]
        is_read = match.trust and own.spec.outputs
        self._outputs = (
            [theirs.outputs.index(name) for name in own.outputs] if is_read else [0] * len(own.outputs)
        )
        trials, inputs, outputs = self._read()
        self.trials: Ints = np.where(trials == REUSED, REUSED, trials + offset)
        self.inputs, fits = self._translated(list(theirs.inputs), inputs)
        self.outputs = outputs[:, self._outputs]
        self.failed: Bools = np.isnan(self.outputs[:, 0])
        self.misfits = int((~fits).sum())
        trust = np.where(fits, match.trust, Trust.STALE)
        if stored.may_hold_given_outputs(match.earlier):
            trust[trials == REUSED] = np.minimum(trust[trials == REUSED], Trust.LIKELY)
        self.valid: Bools = (trust == Trust.VALID) & (~self.failed | self._would_fail_again())
        self.likely: Bools = (trust == Trust.LIKELY) & ~self.failed

    def __len__(self) -> int:
        return len(self.trials)

    def imports(self) -> ImportedOutputs:
        """Those that are only likely to hold, with any that the earlier run had imported itself."""
        inputs, outputs = [self.inputs[self.likely]], [self.outputs[self.likely]]
        stored = self._stored
        verified = database.document(stored.connection, "verified") or {}
        seeding = (
            Seeding.read(stored.connection) if self.match.trust and not verified.get("disagreement") else None
        )
        for table in seeding.imports if seeding else ():
            if table.stage == self._earlier:
                translated, fits = self._translated(
                    [stored.plan.kinds[c] for c in table.columns], table.inputs
                )
                # The later of two with the same inputs counts, so these go before the simulated ones.
                inputs.insert(0, translated[fits])
                outputs.insert(0, table.outputs[fits][:, self._outputs])
        return ImportedOutputs(self.index, self._columns, np.vstack(inputs), np.vstack(outputs))

    def attempts(self) -> Iterator[Attempted]:
        """The valid ones, with their logs and curves."""
        start, keys = 0, keys_of(self.inputs)
        for attempt in (
            self._stored.reader.results(self._earlier, with_curves=True) if self.valid.any() else ()
        ):
            rows = start + np.flatnonzero(self.valid[start : start + len(attempt.trials)])
            start += len(attempt.trials)
            if len(rows):
                data = {"trials": self.trials, "keys": keys, "inputs": self.inputs, "outputs": self.outputs}
                columns = {name: column[rows] for name, column in data.items()}
                yield replace(attempt, stage=self.index, verdict="reused", seconds=0, **columns)  # type: ignore[arg-type]

    def _read(self) -> tuple[Ints, Floats, Floats]:
        stage = self._stored.plan.stages[self._earlier]
        parts = [(np.empty(0, np.int64), np.empty((0, len(stage.inputs))), np.empty((0, len(stage.outputs))))]
        parts += [
            (each.trials, each.inputs, each.outputs) for each in self._stored.reader.results(self._earlier)
        ]
        trials, inputs, outputs = map(np.concatenate, zip(*parts, strict=True))
        return trials, inputs, outputs

    def _translated(self, kinds: list[Input], table: Floats) -> tuple[Floats, Bools]:
        """The inputs as this job holds them, and which rows it has a place for."""
        values = NamedValues(kinds, table, self._constants)
        inputs = (
            np.array([values.numbers(kind) for kind in self._kinds]).reshape(len(self._kinds), len(table)).T
        )
        fits = np.isfinite(inputs).all(axis=1)
        for name, value in constants_of(self._plan, self.index).items():
            if name in values:
                fits &= values.equal(name, value)
        return inputs, fits

    def _would_fail_again(self) -> bool:
        """Not if the stage never worked or broke down, as the cause is then seldom the design."""
        specs = (
            self._plan.stages[self.index].simulator.spec,
            self._stored.plan.stages[self._earlier].simulator.spec,
        )
        now, before = (spec.model_dump(include=_DECIDE_FAILURES) for spec in specs)
        usage = database.document(self._stored.connection, "usage") or {}
        return now == before and not self.failed.all() and not usage.get("retry_failures")
