"""The sources of outputs, and the table of a job that picks one."""

from typing import Self

from pydantic import model_validator

from modco.simulators._common import InputError
from modco.simulators._parsing.fields import Section
from modco.simulators._parsing.sources.by_name import ByName
from modco.simulators._parsing.sources.source import OutputSource
from modco.simulators._parsing.variants import as_variant, keys_in_words, selected, variants_in, with_keys_of

SOURCES: list[type[OutputSource]] = variants_in(
    __package__,
    OutputSource,
    "by_regex",
    "by_json",
    "by_column",
)
"""Files of this folder. With none of their keys, an output is read by its name."""


@with_keys_of([ByName, *SOURCES], order="file regex json_path column reduce")
class OutputSpec(Section):
    """Where an output is read. With no keys: `name = value` on standard output."""

    @property
    def source(self) -> OutputSource:
        return as_variant(self, next(iter(selected(self, SOURCES)), ByName))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(selected(self, SOURCES)) > 1:
            raise InputError(f"takes only one of {keys_in_words(SOURCES)}. Remove the others.")
        self.source.check()
        return self
