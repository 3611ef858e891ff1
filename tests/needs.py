"""Marks for tests that need a program which users may not have."""

import shutil

import pytest


def program(name, package=None):
    reason = f"needs {name}, which is not on PATH (Debian: apt-get install {package or name})"
    return pytest.mark.skipif(shutil.which(name) is None, reason=reason)
