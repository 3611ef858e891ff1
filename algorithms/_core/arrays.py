"""Array types, their exact plain-data form for checkpoints, and telling rows apart."""

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
State = dict[str, Any]
"""Data that `json.dumps(..., allow_nan=False)` accepts."""


def pack(array: NDArray[Any]) -> State:
    data = base64.b64encode(array.tobytes()).decode("ascii")
    return {"dtype": array.dtype.str, "shape": list(array.shape), "data": data}


def unpack(packed: State) -> NDArray[Any]:
    flat = np.frombuffer(base64.b64decode(packed["data"]), dtype=packed["dtype"])
    return flat.reshape(packed["shape"]).copy()


def first_occurrences(rows: Floats) -> Bools:
    """Which rows equal no earlier row."""
    whole_rows = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    first = np.zeros(len(rows), np.bool_)
    first[np.unique(whole_rows, return_index=True)[1]] = True
    return first
