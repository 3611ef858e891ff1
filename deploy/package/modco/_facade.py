"""Lets a package list its names as plain imports, yet load each only when it is first used.

So `modco status` loads no NumPy, and the process that supervises Ray loads none of its room's other files.
"""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path


def import_on_use(package: str, file: str) -> Callable[[str], object]:
    """The package's `__getattr__`. It carries out the imports that stand under `if TYPE_CHECKING`."""
    origins = {
        alias.name: statement.module
        for block in ast.parse(Path(file).read_bytes()).body
        if isinstance(block, ast.If)
        for statement in block.body
        if isinstance(statement, ast.ImportFrom) and statement.module
        for alias in statement.names
    }

    def attribute(name: str) -> object:
        if name not in origins:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        origin = origins[name]
        value = (
            import_module(f"{package}.{name}") if origin == package else getattr(import_module(origin), name)
        )
        setattr(sys.modules[package], name, value)
        return value

    return attribute
