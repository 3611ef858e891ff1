"""Variables with a size and constants that are lists. Inside modco each element is a value of its own."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import TypeVar

from modco.simulators._common.errors import shown
from modco.simulators._common.values import Value

Lists = Mapping[str, tuple[str, ...]]
"""By a list's name, those of its elements."""
Item = TypeVar("Item")


def elements_of(name: str, size: int) -> tuple[str, ...]:
    return tuple(f"{name}[{index}]" for index in range(size))


def without_index(name: str) -> str:
    """`knots[3]` gives `knots`, and `C[0].part` gives `C.part`."""
    return re.sub(r"\[[^\[\]]*\]", "", name, count=1)


def is_inactive(name: str, inactive: Collection[str] | None) -> bool:
    """Whether it is one of these variables, an element of one, or a column of its catalogue."""
    return without_index(name).partition(".")[0] in inactive if inactive else False


def no_such_element(name: str, elements: Sequence[str]) -> str:
    extent = f"{elements[0]} to {elements[-1]}" if elements[1:] else f"only {elements[0]}"
    return f"there is no {shown(name)}: the list has {extent}. Write the index as a plain number."


def flattened(values: Mapping[str, Value | list[Value]]) -> dict[str, Value]:
    """With its elements in place of each list."""
    flat: dict[str, Value] = {}
    for name, value in values.items():
        if isinstance(value, list):
            flat.update(zip(elements_of(name, len(value)), value, strict=True))
        else:
            flat[name] = value
    return flat


def whole_lists(values: Mapping[str, Item], lists: Mapping[str, Sequence[str]]) -> dict[str, list[Item]]:
    """Those of which every element has a value."""
    return {
        name: [values[element] for element in elements]
        for name, elements in lists.items()
        if all(element in values for element in elements)
    }


def gathered(values: Mapping[str, Item], lists: Lists) -> dict[str, Item | list[Item]]:
    """With each whole list in place of its elements."""
    if not lists:
        return {**values}
    whole = whole_lists(values, lists)
    owners = {element: name for name in whole for element in lists[name]}
    return {**{owners.get(name, name): value for name, value in values.items()}, **whole}
