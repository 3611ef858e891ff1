"""Puts scenarios through the stages with the journal's simulations in place of workers."""

from functools import cached_property

import numpy as np

from modco.algorithms._core import Bools
from modco.service._coordinator import MISS, Cache, keys_of
from modco.service._journal import SKIPPED, Designs, Reader
from modco.service._search import ScenarioEvaluator, Scenarios


class Replay:
    """So a design's cases, builds and repeats need no records of their own."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self.plan = reader, reader.plan
        self.evaluator = ScenarioEvaluator(reader.plan)

    def run(self, scenarios: Scenarios) -> Bools:
        """Fills them in. Returns which are complete: they have passed or failed all the stages that they may enter."""
        complete = np.ones(len(scenarios), np.bool_)
        for index, stage in enumerate(self.plan.stages):
            going = np.flatnonzero(self.evaluator.check(index, scenarios))
            places = self._caches[index].find(keys_of(scenarios.values[going][:, stage.inputs]))
            complete[going[places == MISS]] = False
            found = scenarios[rows := going[places != MISS]]
            self.evaluator.deliver(index, found, *self._caches[index].read(places[places != MISS]))
            scenarios.values[rows], scenarios.violations[rows] = found.values, found.violations
            scenarios.origins[rows] = found.origins
        self.evaluator.check(len(self.plan.stages), scenarios)
        return complete

    def in_cases(self, designs: Designs) -> Scenarios:
        scenarios = self.evaluator.in_cases(designs.ids, designs.genes)
        self.run(scenarios)
        return scenarios

    def keys(self, scenarios: Scenarios) -> list[set[int]]:
        """By stage, those of the simulations that they rest on."""
        return [
            set(keys_of(scenarios.values[scenarios.origins[:, index] != SKIPPED][:, stage.inputs]).tolist())
            for index, stage in enumerate(self.plan.stages)
        ]

    @cached_property
    def _caches(self) -> list[Cache]:
        caches = [Cache(len(stage.outputs)) for stage in self.plan.stages]
        for index, cache in enumerate(caches):
            history = self._reader.history(index)
            cache.add(history.keys, history.outputs, history.origins)
        return caches
