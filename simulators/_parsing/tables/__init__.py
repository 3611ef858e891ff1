"""Catalogues and start files: CSV or xlsx, as people save them."""
