"""How runs of journal format 1 read their tables and outputs, mistakes included.

A stored run keeps the meaning that it was made with, so nothing here may change.
"""
