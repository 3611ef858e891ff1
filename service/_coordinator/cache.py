"""The outputs of a stage's finished simulations, by their inputs."""

from hashlib import blake2b
from itertools import repeat

import numpy as np

from modco.algorithms._core import Floats, Ints

MISS = -1
RECENT_KEYS = 20_000


def keys_of(inputs: Floats) -> Ints:
    """A 64-bit hash of each row. Journals store these, so the recipe is part of their format."""
    data = (inputs + 0.0).astype("<f8", copy=False).tobytes()  # adding 0 turns -0.0 into 0.0
    width = 8 * inputs.shape[1]
    digests = [
        blake2b(data[row * width : (row + 1) * width], digest_size=8).digest() for row in range(len(inputs))
    ]
    return np.frombuffer(b"".join(digests), "<i8")


class Cache:
    """Recent keys are in a dict, and the rest in sorted arrays, which take a sixth of the memory."""

    def __init__(self, outputs: int) -> None:
        self._recent: dict[int, int] = {}
        self._keys = self._places = np.empty(0, np.int64)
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
        if len(self._recent) + len(keys) <= RECENT_KEYS:
            self._recent.update(zip(keys.tolist(), range(start, self._size), strict=True))
        else:
            recent, places = np.fromiter(self._recent, np.int64), np.fromiter(self._recent.values(), np.int64)
            self._recent.clear()
            self._file(np.append(recent, keys), np.append(places, np.arange(start, self._size)))

    def find(self, keys: Ints) -> Ints:
        """Each key's place, or MISS."""
        places = np.fromiter(map(self._recent.get, keys.tolist(), repeat(MISS)), np.int64, len(keys))
        if len(self._keys):
            nearest = self._keys.searchsorted(keys).clip(max=len(self._keys) - 1)
            return np.where(self._keys[nearest] == keys, self._places[nearest], places)
        return places

    def read(self, places: Ints) -> tuple[Floats, Ints]:
        """The outputs, NaN for a failure, and the trials that were simulated to get them."""
        return self._outputs[places], self._origins[places]

    def _file(self, keys: Ints, places: Ints) -> None:
        order = keys.argsort()
        gaps = self._keys.searchsorted(keys[order])
        self._keys = np.insert(self._keys, gaps, keys[order])
        self._places = np.insert(self._places, gaps, places[order])
