"""What every room of the simulators uses: errors, limits, paths and kinds of value."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.simulators._common import limits
    from modco.simulators._common.arrays import Bools, Floats, Ints
    from modco.simulators._common.errors import (
        AlreadyReported,
        Fault,
        Faults,
        InputError,
        JobError,
        shortened,
        shown,
        suggestion,
    )
    from modco.simulators._common.limits import REQUEST_BYTES
    from modco.simulators._common.lists import (
        Lists,
        elements_of,
        flattened,
        gathered,
        is_inactive,
        no_such_element,
        whole_lists,
        without_index,
    )
    from modco.simulators._common.paths import (
        inside,
        leaves_folder,
        matching,
        may_overlap,
        named_in,
        python_file,
        tidy,
        with_local_imports,
    )
    from modco.simulators._common.values import READING, RESERVED, SEED, File, Input, Reading, Value
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "READING",
    "REQUEST_BYTES",
    "RESERVED",
    "SEED",
    "AlreadyReported",
    "Bools",
    "Fault",
    "Faults",
    "File",
    "Floats",
    "Input",
    "InputError",
    "Ints",
    "JobError",
    "Lists",
    "Reading",
    "Value",
    "elements_of",
    "flattened",
    "gathered",
    "inside",
    "is_inactive",
    "leaves_folder",
    "limits",
    "matching",
    "may_overlap",
    "named_in",
    "no_such_element",
    "python_file",
    "shortened",
    "shown",
    "suggestion",
    "tidy",
    "whole_lists",
    "with_local_imports",
    "without_index",
]
