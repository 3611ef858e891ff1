import numpy as np

from modco.service._coordinator import keys_of
from modco.service._coordinator.cache import MISS, RECENT_KEYS, Cache


def test_the_cache_agrees_with_a_dict_as_it_outgrows_its_recent_keys():
    rng, cache, known = np.random.default_rng(1), Cache(outputs=1), {}
    for size in [0, 2 * RECENT_KEYS, 1, 70, *[RECENT_KEYS // 3] * 7]:
        keys, outputs = rng.integers(-(2**63), 2**63, size), rng.random((size, 1))
        cache.add(keys, outputs, np.arange(size))
        known |= zip(keys.tolist(), outputs[:, 0].tolist(), strict=True)
        places = cache.find(np.array([*known, 2**63 - 1, -(2**63), 0]))
        assert cache.read(places[:-3])[0][:, 0].tolist() == list(known.values())
        assert places[-3:].tolist() == [MISS] * 3


def test_keys_depend_on_values_and_their_order_but_not_on_the_sign_of_zero():
    a, b, c, d = keys_of(np.array([[0.0, 1.0], [-0.0, 1.0], [1.0, 0.0], [0.0, np.nextafter(1, 2)]]))
    assert a == b
    assert len({a, c, d}) == 3
