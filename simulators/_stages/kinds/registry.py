"""The kinds of stage, and the entry of `[[stages]]` that picks one."""

from typing import Self

from pydantic import model_validator

from modco.simulators._common import InputError
from modco.simulators._parsing import Section, as_variant, keys_in_words, selected, variants_in, with_keys_of
from modco.simulators._stages.keys import StageKind

STAGE_KINDS: list[type[StageKind]] = variants_in(
    __package__,
    StageKind,
    "formulas",
    "python",
    "command",
    "steps",
)
"""Files of this folder."""

_RELEASED_KEYS = (
    "name formulas python vectorized command protocol templates files outputs inputs surrogate timeout retries "
    "ok_exit_codes busy_exit_codes keep env cpus gpus memory resources licenses"
)


@with_keys_of(STAGE_KINDS, order=_RELEASED_KEYS)
class StageSpec(Section):
    """One step of a design's evaluation: formulas, a Python function or commands."""

    @property
    def kind(self) -> StageKind:
        """The same keys, as the class that knows what to do with them."""
        return as_variant(self, selected(self, STAGE_KINDS)[0])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(selected(self, STAGE_KINDS)) != 1:
            raise InputError(f"needs exactly one of {keys_in_words(STAGE_KINDS)}. Give each its own stage.")
        self.kind.check()
        return self
