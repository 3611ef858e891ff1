"""The REST service."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._rest import server
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = ["server"]
