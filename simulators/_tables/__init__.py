"""Catalogues and start files: CSV or xlsx, as people save them."""

from modco.simulators._tables.numbers import EMPTY_CELL
from modco.simulators._tables.table import Column, Table, TableFile

__all__ = ["EMPTY_CELL", "Column", "Table", "TableFile"]
