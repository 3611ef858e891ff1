"""Catalogues and start files: CSV or xlsx, as people save them."""

from modco.simulators._tables.table import Column, Table, TableFile, identifier

__all__ = ["Column", "Table", "TableFile", "identifier"]
