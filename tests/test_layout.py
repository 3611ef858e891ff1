"""The rules of docs/architecture.md that import-linter cannot see."""

import ast
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("algorithms", "service", "simulators", "workers")
ROOMS = [room for package in PACKAGES for room in sorted((ROOT / package).glob("_[a-z]*/"))]


@pytest.mark.parametrize("room", ROOMS, ids=lambda room: f"{room.parent.name}.{room.name}")
def test_a_room_has_all_that_it_lists_and_is_in_the_manual(room):
    facade = import_module(f"modco.{room.parent.name}.{room.name}")
    # Importing a file would replace a function that has the file's name.
    for name in {file.stem for file in room.iterdir()} & {*facade.__all__}:
        assert (
            room.parent.name == "algorithms" or getattr(facade, name).__name__ == f"{facade.__name__}.{name}"
        )
    assert all(hasattr(facade, name) for name in facade.__all__)
    assert f"`{room.name}`" in (ROOT / "docs/architecture.md").read_text(encoding="utf-8")


def test_no_class_name_has_two_meanings():
    trees = (ast.parse(file.read_bytes()) for room in ROOMS for file in room.rglob("*.py"))
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []
