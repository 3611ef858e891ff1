"""The results of `.meas` in LTspice's log."""

import re
from collections.abc import Iterator
from functools import partial

from modco.simulators._parsing.numbers import read_number
from modco.simulators._parsing.sources.source import Place

_RESULT = re.compile(
    r"\s*(?P<measured>[^=]*[^=\s])\s?=\s?(?P<value>\S+)(?P<where>\s+FROM\s+\S+\s+TO\s+\S+|\s+at\s+\S+|\s+AT\s+(?P<when>\S+))?\s*"
)


def measured_value(rest: str) -> str:
    """The result in what follows `name:`, or all of it if it is no such line.

    `v(out)=0.63 at 0.001` gives a value found at a time. With `AT` in capitals, the time is the result.
    """
    result = _RESULT.fullmatch(rest)
    if not result or re.match(r"\s*[-+.\d]+(?:[eE][-+]?\d+)?(?:[\s,;]|$)", rest):
        return rest
    is_expression = (
        re.search(r"[-+*/(]", result["measured"])
        and " " not in result["measured"]
        and result["measured"].count("(") == result["measured"].count(")")
    )
    return result["when"] or result["value"] if is_expression or result["where"] else rest


def stepped_values(text: str, name: str) -> Iterator[Place]:
    """With `.step`, each measurement is a table with a row for each step."""
    table = rf"(?im)^Measurement: {re.escape(name)}[ \t]*\n *step\t.*\n((?: *\d+\t.*(?:\n|$))+)"
    for found in re.finditer(table, text):
        yield from (partial(read_number, row.split("\t")[1]) for row in found[1].splitlines())
