"""Which of the files that stages hand on exist, and which a trial still needs."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from modco.algorithms._core import Floats, Ints
from modco.service._coordinator.cache import keys_of
from modco.simulators._problem import Plan
from modco.simulators._stages import Archives, archive_name

NOTHING = -1
SPARE_ARCHIVES = 8
"""So many stay although no trial needs them, if later designs may share them."""


class Handover:
    """An archive is named by its stage and the key of that stage's inputs, so trials that share those share it."""

    def __init__(self, plan: Plan, present: Iterable[str]) -> None:
        self._plan = plan
        self._present = set(present)
        self._keys: dict[int, dict[int, int]] = {}
        """By a trial's tag and by stage, for the archives that the trial holds on to."""
        self._users: Counter[str] = Counter()
        self._last_use = _last_uses(plan)
        shared = tuple(f"{stage}-" for stage in self._last_use if self._may_be_shared(stage))
        self._unused = {name: name.startswith(shared) for name in sorted(self._present)}
        """Oldest first, with whether a later design may share it."""

    def hold(self, stage: int, tags: Ints, values: Floats) -> None:
        """The trials enter a stage, and keep what it produces until they have passed all that need it."""
        if stage not in self._last_use:
            return
        keys = keys_of(values[:, self._plan.stages[stage].inputs])
        for trial, key in zip(tags.tolist(), keys.tolist(), strict=True):
            if stage not in (held := self._keys.setdefault(trial, {})):
                held[stage] = key
                self._users[name := _name(stage, key)] += 1
                self._unused.pop(name, None)

    def release(self, tags: Ints, passed: int) -> None:
        """The trials are done with all stages up to this one."""
        for trial in tags.tolist() if self._keys else ():
            held = self._keys.get(trial, {})
            for stage in [stage for stage in held if self._last_use[stage] <= passed]:
                self._drop_user(stage, _name(stage, held.pop(stage)))
            if not held:
                self._keys.pop(trial, None)

    def release_all(self) -> None:
        self.release(np.array(list(self._keys), np.int64), passed=len(self._plan.stages))

    def add(self, stage: int, keys: Ints) -> None:
        """Simulations with these keys have succeeded."""
        if stage in self._last_use:
            self._present.update(_name(stage, key) for key in keys.tolist())

    def archives(self, stage: int, trials: Ints) -> tuple[Archives, ...]:
        if not self._last_use:
            return ()
        keys = (self._keys.get(trial, {}) for trial in trials.tolist())
        return tuple(self._plan.archives(stage, {at: _hex(key) for at, key in own.items()}) for own in keys)

    def to_remake(self, stage: int, trials: Ints) -> Ints:
        """For each trial, the first stage that must run again before this one can, or NOTHING.

        The cache answers with a stage's outputs also when its files are gone, or were never made in this run.
        """
        return np.array(
            [self._first_lacking(stage, self._keys[trial]) for trial in trials.tolist()], np.int64
        )

    def take_unused(self, needed: Callable[[], set[str]]) -> list[str]:
        """`needed` gives those that must stay although no trial holds them."""
        if not self._unused:
            return []
        spare = [name for name, may_be_shared in self._unused.items() if may_be_shared][-SPARE_ARCHIVES:]
        staying = needed().union(spare)
        unused = [name for name in self._unused if name not in staying]
        self._unused = {name: shared for name, shared in self._unused.items() if name in staying}
        self._present.difference_update(unused)
        return unused

    def _first_lacking(self, stage: int, keys: dict[int, int]) -> int:
        for producer in self._plan.stages[stage].producers:
            if _name(producer, keys[producer]) not in self._present:
                earlier = self._first_lacking(producer, keys)
                return producer if earlier == NOTHING else earlier
        return NOTHING

    def _drop_user(self, stage: int, name: str) -> None:
        self._users[name] -= 1
        if not self._users[name]:
            del self._users[name]
            if name in self._present:
                self._unused[name] = self._may_be_shared(stage)

    def _may_be_shared(self, stage: int) -> bool:
        unseen = set(range(len(self._plan.variables))) - {*self._plan.stages[stage].inputs.tolist()}
        return bool(unseen) and self._last_use[stage] > stage


def _last_uses(plan: Plan) -> dict[int, int]:
    """For each stage that produces files, the last that needs them, or needs files that are made from them."""
    last = {index: index for index, stage in enumerate(plan.stages) if stage.simulator.spec.produces}
    for index, stage in reversed(list(enumerate(plan.stages))):
        for producer in stage.producers:
            last[producer] = max(last[producer], last.get(index, index))
    return last


def _hex(key: int) -> str:
    return f"{key % 2**64:016x}"


def _name(stage: int, key: int) -> str:
    return archive_name(stage, _hex(key))
