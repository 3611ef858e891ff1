"""One call of a user's function: numbers to a mapping, and a mapping back to numbers."""

import os
import reprlib
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from modco.simulators._common import Floats, Input, gathered, shortened, suggestion
from modco.simulators._parsing import Curve, Measurement
from modco.simulators._stages.failures import SimulationError, not_a_number, not_found, require_finite_input
from modco.simulators._stages.python.function import StageFunction

Curves = dict[str, Measurement]

_OUR_FOLDER = str(Path(__file__).parent)
_TRACEBACK_CHARACTERS = 3000


def call(function: Callable[..., Any], stage: StageFunction, inputs: Floats, outputs: Floats) -> list[Curves]:
    """Fill `outputs`, perhaps with numbers that are not finite. Unless vectorized, there is one row.

    Returns the curves of each row, if the stage has any.
    """
    arguments = _columns(stage, inputs) if stage.vectorized else stage.present(inputs[0].tolist())
    arguments = gathered(arguments, stage.lists) if stage.lists else arguments
    seed = stage.seed_environment(inputs[0].tolist())
    os.environ.update(seed)
    try:
        result = function(arguments)
        values = [_numbers(name, _member(result, name), len(inputs)) for name in stage.outputs]
        curves = {name: _curves(name, _member(result, name), len(inputs)) for name in stage.curves}
    except (SimulationError, KeyboardInterrupt):
        raise
    except BaseException as error:
        raise blame(error) from None
    finally:
        for name in seed:
            os.environ.pop(name, None)
    for column, value in enumerate(values):
        outputs[:, column] = value
    return [dict(zip(curves, row, strict=True)) for row in zip(*curves.values(), strict=True)]


def blame(error: BaseException) -> SimulationError:
    """An exception in a user's code, known by its type and the deepest line outside installed packages."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((_OUR_FOLDER, "<frozen"))
    ]
    own = [
        frame for frame in frames if "-packages/" not in frame.filename and not _is_standard(frame.filename)
    ]
    cause = type(error).__name__
    if deepest := (own or frames)[-1:]:
        cause += f" in {Path(deepest[0].filename).name}, line {deepest[0].lineno}"
    message = shortened("".join(traceback.format_exception_only(error)).strip(), 1000)
    stack = "".join(traceback.format_list(frames))[-_TRACEBACK_CHARACTERS:]
    return SimulationError(cause, f"{message}\n{stack}")


def _is_standard(filename: str) -> bool:
    return filename.startswith(str(Path(traceback.__file__).parent))


def _columns(stage: StageFunction, inputs: Floats) -> dict[str, Any]:
    # A copy, because the function may write into its arguments.
    columns = dict(zip(stage.input_names, inputs.T.copy(), strict=True))
    for entry in stage.typed_inputs:
        columns[entry.name] = _typed_column(entry, columns[entry.name])
    columns.update(stage.constants)
    return columns


def _typed_column(entry: Input, column: Floats) -> Any:
    require_finite_input(entry.name, float(np.abs(column).max()))
    whole = column.astype(np.int64)
    if entry.choices is None:
        return whole if (whole == column).all() else column
    mixed = len({type(choice) for choice in entry.choices}) > 1
    return np.array(entry.choices, dtype=object if mixed else None)[whole]


def _member(result: Any, name: str) -> Any:
    if not hasattr(result, "keys"):
        details = f"It returned {reprlib.repr(result)}. Return the outputs by name, as in {{{name!r}: 1.5}}."
        raise SimulationError("The function did not return a mapping", details)
    if name not in result:
        keys = [str(key) for key in result.keys()]  # noqa: SIM118  (a pandas Series iterates over its values)
        details = (
            f"The function returned the keys {reprlib.repr(keys)}. {suggestion(name, keys) if keys else ''}"
        )
        raise not_found(name, details)
    return result[name]


def _numbers(name: str, value: Any, count: int) -> Any:
    """A float or an array of `count` floats."""
    if count == 1 and isinstance(value, float):
        return value
    try:
        array = _real_array(value)
    except (TypeError, ValueError, OverflowError):
        details = f"The function returned {reprlib.repr(value)} for it."
        raise not_a_number(name, details) from None
    if array.size != count or (array.ndim > 1 and count not in array.shape):
        details = (
            f"The function returned the shape {array.shape} for {count} design(s). Return one number each."
        )
        raise SimulationError(f"Output {name!r} has the wrong number of values", details)
    return array.reshape(count)


def _curves(name: str, pair: Any, count: int) -> list[Measurement]:
    """One for each design, without the points that are not finite. All designs may share one x."""
    try:
        x, y = (_real_array(part).astype(np.float64) for part in pair)
        y = y.reshape(count, -1) if count == 1 and y.ndim == 1 else y
        if y.ndim != 2 or len(y) != count or x.shape[-1:] != y.shape[1:]:
            raise ValueError
        x = np.broadcast_to(x, y.shape)
    except (TypeError, ValueError, OverflowError):
        details = f"The function returned {reprlib.repr(pair)}. Return (x, y): real numbers, as many of each."
        raise SimulationError(f"Curve {name!r} is not a pair of arrays", details) from None
    finite = np.isfinite(x) & np.isfinite(y)
    return [
        Measurement(np.nan, curve=Curve(x[row, kept], y[row, kept]).thinned())
        for row, kept in enumerate(finite)
    ]


def _real_array(value: Any) -> Floats:
    array = np.asarray(value)
    if array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat):
        return array.astype(np.float64)
    if array.dtype.kind not in "fiub":
        raise TypeError
    return np.where(value.mask, np.nan, array) if hasattr(value, "filled") else array
