"""An output at a path in a JSON document."""

import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

from pydantic import Field

from modco.simulators._common import shortened
from modco.simulators._parsing.fields import Text
from modco.simulators._parsing.numbers import read_number
from modco.simulators._parsing.sections import OutputMissingError
from modco.simulators._parsing.sources.source import Output, OutputSource, Place

_DOCUMENT_START = re.compile(r'^[ \t]*(?=\{|\[\s*(?:[{\["]|[-+.\deE]+\s*(?:,|\]\s*$)))', re.MULTILINE)
_JSON_STEP = re.compile(r"""\[["'](.*?)["']\]|\[(.*?)\]|([^.\[]+)""")


class ByJsonPath(OutputSource):
    key = "json"

    json_path: Text = Field(alias="json")
    """A dotted path into a JSON document."""

    def find(self, text: str, output: Output) -> Iterator[Place]:
        """`a.b`, `a[0].b` or `a.0.b`. A list that the path does not index gives all its items."""
        path, nodes = self.json_path, _json_documents(text)
        if any(isinstance(node, dict) and path in node for node in nodes):
            steps = [path]
        else:
            steps = ["".join(step) for step in _JSON_STEP.findall(path.removeprefix("$"))]
        for step in steps:
            children = [child for node in nodes for child in _json_children(node, step)]
            if not children:
                raise OutputMissingError(f"There is no {step!r} in {shortened(_json_outline(nodes[-1]))}.")
            nodes = children
        yield from json_places(nodes)

    def sought(self, name: str) -> str:
        return self.json_path or name

    def describe(self, name: str) -> str:
        return f"the JSON path {self.json_path!r}"

    @property
    def needs_whole_text(self) -> bool:
        return self.file is not None or super().needs_whole_text


def _json_documents(text: str) -> list[Any]:
    """One document, or several in a row with other lines between them."""
    documents, end = [], 0
    for start in _DOCUMENT_START.finditer(text):
        if start.end() >= end:
            try:
                document, end = json.JSONDecoder().raw_decode(text, start.end())
            except (ValueError, RecursionError) as error:
                raise OutputMissingError(f"It is not valid JSON: {error}.") from None
            documents.append(document)
    if not documents:
        raise OutputMissingError("It holds no JSON object or list.")
    return documents


def _json_children(node: Any, step: str) -> list[Any]:
    if isinstance(node, dict):
        return [node[step]] if step in node else []
    if not isinstance(node, list):
        return []
    if step == "*":
        return node
    if re.fullmatch(r"-?[0-9]+", step):
        return [node[int(step)]] if -len(node) <= int(step) < len(node) else []
    return [child for item in node for child in _json_children(item, step)]


def _json_outline(node: Any) -> str:
    if isinstance(node, dict):
        return f"the object with the keys {', '.join(islice(node, 30))}"
    return f"the list of {len(node)} items" if isinstance(node, list) else f"the value {json.dumps(node)}"


def json_places(node: Any) -> Iterator[Place]:
    if isinstance(node, list):
        for item in node:
            yield from json_places(item)
    else:
        yield partial(_read_json_value, node)


def _read_json_value(node: Any) -> float:
    if isinstance(node, bool):
        return float(node)
    return read_number(node if isinstance(node, str) else json.dumps(node))
