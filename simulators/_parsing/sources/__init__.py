"""The places from which an output is read: one class each, listed in `registry.py`."""
