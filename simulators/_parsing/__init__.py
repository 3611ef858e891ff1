"""Reading what people and solvers write: text, numbers, tables and the values of a job's keys."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.simulators._parsing.curves import Curve, NotCoveredError
    from modco.simulators._parsing.excerpts import STREAM_END_BYTES, Excerpt, log_tail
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
        ScalarOrList,
        Seconds,
        Section,
        Share,
        Text,
        UnknownKey,
        Whole,
        at_most,
        one_or_list,
        require_label,
        require_name,
        short_for,
    )
    from modco.simulators._parsing.numbers import read_number
    from modco.simulators._parsing.quantities import quantity, read_quantity, require_plain_meaning
    from modco.simulators._parsing.reading1.sources import as_in_reading_1
    from modco.simulators._parsing.sections import OutputMissingError
    from modco.simulators._parsing.sources.by_column import ByColumn
    from modco.simulators._parsing.sources.measurement import Measurement, TooLongError, WrongCountError
    from modco.simulators._parsing.sources.registry import OutputSpec
    from modco.simulators._parsing.sources.source import Output, OutputSource
    from modco.simulators._parsing.tables.cells import EMPTY_CELL
    from modco.simulators._parsing.tables.files import TableFile
    from modco.simulators._parsing.tables.headings import spelling
    from modco.simulators._parsing.tables.meaning import Meaning, meaning_of
    from modco.simulators._parsing.tables.table import Column, Table
    from modco.simulators._parsing.text import decode, require_readable, wide_encoding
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
    "STREAM_END_BYTES",
    "WHOLE",
    "ByColumn",
    "Bytes",
    "Column",
    "Count",
    "Curve",
    "Excerpt",
    "Expression",
    "FileName",
    "FileNames",
    "Flag",
    "Label",
    "Meaning",
    "Measurement",
    "Name",
    "NamesFiles",
    "NotCoveredError",
    "Number",
    "Output",
    "OutputMissingError",
    "OutputSource",
    "OutputSpec",
    "Quantity",
    "Scalar",
    "ScalarOrList",
    "Seconds",
    "Section",
    "Share",
    "Table",
    "TableFile",
    "Text",
    "TooLongError",
    "UnknownKey",
    "Variant",
    "Whole",
    "WrongCountError",
    "as_in_reading_1",
    "as_variant",
    "at_most",
    "decode",
    "keys_in_words",
    "log_tail",
    "marked",
    "meaning_of",
    "one_or_list",
    "quantity",
    "read_number",
    "read_quantity",
    "require_label",
    "require_name",
    "require_plain_meaning",
    "require_readable",
    "selected",
    "short_for",
    "spelling",
    "variants_in",
    "wide_encoding",
    "with_keys_of",
]
