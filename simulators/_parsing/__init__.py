"""Reading what people and solvers write: text, numbers, tables and the values of a job's keys."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.simulators._parsing.excerpts import Excerpt, log_tail, wide_encoding
    from modco.simulators._parsing.fields import (
        WHOLE,
        Bytes,
        Count,
        Expression,
        FileName,
        FileNames,
        Flag,
        Label,
        Name,
        Number,
        Quantity,
        Scalar,
        Seconds,
        Section,
        Share,
        Text,
        UnknownKey,
        Whole,
        at_most,
        one_or_list,
        short_for,
    )
    from modco.simulators._parsing.numbers import read_number
    from modco.simulators._parsing.quantities import quantity, read_quantity
    from modco.simulators._parsing.sources.registry import OutputSpec
    from modco.simulators._parsing.sources.source import OutputMissingError, OutputSource, Place
    from modco.simulators._parsing.tables.numbers import EMPTY_CELL
    from modco.simulators._parsing.tables.table import Column, Table, TableFile
    from modco.simulators._parsing.text import decode, require_readable
    from modco.simulators._parsing.variants import (
        NamesFiles,
        Variant,
        as_variant,
        keys_in_words,
        marked,
        selected,
        variants_in,
        with_keys_of,
    )
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "EMPTY_CELL",
    "WHOLE",
    "Bytes",
    "Column",
    "Count",
    "Excerpt",
    "Expression",
    "FileName",
    "FileNames",
    "Flag",
    "Label",
    "Name",
    "NamesFiles",
    "Number",
    "OutputMissingError",
    "OutputSource",
    "OutputSpec",
    "Place",
    "Quantity",
    "Scalar",
    "Seconds",
    "Section",
    "Share",
    "Table",
    "TableFile",
    "Text",
    "UnknownKey",
    "Variant",
    "Whole",
    "as_variant",
    "at_most",
    "decode",
    "keys_in_words",
    "log_tail",
    "marked",
    "one_or_list",
    "quantity",
    "read_number",
    "read_quantity",
    "require_readable",
    "selected",
    "short_for",
    "variants_in",
    "wide_encoding",
    "with_keys_of",
]
