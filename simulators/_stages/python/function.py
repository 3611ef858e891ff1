"""A python stage's function, and how one from a script or notebook gets to another process."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from modco.simulators._stages.signature import Signature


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


Source = str | Callable[..., Any] | ShippedFunction


def shipped(source: Source) -> Source:
    return ShippedFunction.of(source) if callable(source) else source


@dataclass(frozen=True, eq=False, kw_only=True)
class StageFunction(Signature):
    source: Source
    vectorized: bool
    curves: tuple[str, ...]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"source": shipped(self.source)}
