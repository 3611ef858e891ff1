"""The kinds of stage: one class each, listed in `registry.py`."""
