"""A function from a script or notebook, on its way to another process."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class ShippedFunction:
    """Stays pickled until it is needed, so that the processes it passes through import none of its code."""

    pickled: bytes
    problem: str = ""
    """Why it could not be pickled."""

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "ShippedFunction":
        import cloudpickle

        try:
            return cls(cloudpickle.dumps(function))
        except Exception as error:
            return cls(b"", f"{type(error).__name__}: {error}")

    def unpack(self) -> Any:
        return pickle.loads(self.pickled)
