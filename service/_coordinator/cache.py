"""The outputs of a stage's finished simulations, by their inputs."""

from hashlib import blake2b
from itertools import repeat

import numpy as np

from modco.algorithms._arrays import Floats, Ints

MISS = -1


def keys_of(inputs: Floats) -> Ints:
    """A 64-bit hash of each row. Journals store these, so the recipe is part of their format."""
    data = (inputs + 0.0).astype("<f8", copy=False).tobytes()  # adding 0 turns -0.0 into 0.0
    width = 8 * inputs.shape[1]
    digests = [
        blake2b(data[row * width : (row + 1) * width], digest_size=8).digest() for row in range(len(inputs))
    ]
    return np.frombuffer(b"".join(digests), "<i8")


class Cache:
    def __init__(self, outputs: int) -> None:
        self._places: dict[int, int] = {}
        self._size = 0
        self._outputs = np.empty((64, outputs))
        self._origins = np.empty(64, np.int64)

    def add(self, keys: Ints, outputs: Floats, origins: Ints) -> None:
        start, self._size = self._size, self._size + len(keys)
        if self._size > len(self._origins):
            room = self._size + self._size // 2
            self._outputs = np.resize(self._outputs, (room, self._outputs.shape[1]))
            self._origins = np.resize(self._origins, room)
        self._outputs[start : self._size] = outputs
        self._origins[start : self._size] = origins
        self._places.update(zip(keys.tolist(), range(start, self._size), strict=True))

    def find(self, keys: Ints) -> Ints:
        """Each key's place, or MISS."""
        return np.fromiter(map(self._places.get, keys.tolist(), repeat(MISS)), np.int64, len(keys))

    def read(self, places: Ints) -> tuple[Floats, Ints]:
        """The outputs, NaN for a failure, and the trials that were simulated to get them."""
        return self._outputs[places], self._origins[places]
