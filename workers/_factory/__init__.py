"""Opens the kind of pool that the user asked for."""

from modco.workers._factory.pools import open_pool

__all__ = ["open_pool"]
