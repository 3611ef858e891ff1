"""YAML with the scalars of version 1.2: `1e-3` is a number, while `no`, `1:30` and `2024-01-02` are text."""

import re
from collections.abc import Hashable
from typing import Any

import yaml
from yaml.constructor import ConstructorError

from modco.simulators._common import limits, shown

_TAG = "tag:yaml.org,2002:"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    # With a leading zero, as in the package size 0805, digits stay text.
    "int": r"[-+]?(?:0|[1-9][0-9]*(?:_[0-9]+)*)",
    "float": r"[-+]?(?:(?:[0-9]+\.[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+|\.inf)|\.nan",
    "merge": r"<<",
}


class JobLoader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(_TAG + tag, re.compile(f"(?:{pattern})$")) for tag, pattern in _SCALARS.items()]
    }

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._sizes: dict[yaml.Node, int] = {}

    def fetch_flow_collection_start(self, token: Any) -> None:
        # The scanner looks far ahead, at a cost that grows with the depth.
        if self.flow_level > limits.JOB_DEPTH:
            raise RecursionError
        super().fetch_flow_collection_start(token)

    def construct_document(self, node: yaml.Node) -> Any:
        if self._inspect(node) > limits.JOB_VALUES:
            problem = f"with its aliases it holds more than {limits.JOB_VALUES:,} values"
            raise ConstructorError(problem=problem, problem_mark=node.start_mark)
        return super().construct_document(node)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (KeyError, IndexError, AttributeError, ValueError):
            problem = "the value does not fit its tag"
            raise ConstructorError(problem=problem, problem_mark=node.start_mark) from None

    def _inspect(self, node: yaml.Node) -> int:
        """Refuses repeated keys, and counts values as if aliases were written out."""
        if node not in self._sizes:
            children = node.value if isinstance(node, yaml.SequenceNode) else []
            if isinstance(node, yaml.MappingNode):
                _check_keys([key for key, _ in node.value])
                children = [value for _, value in node.value]
            self._sizes[node] = 1 + sum(self._inspect(child) for child in children)
        return self._sizes[node]


def _check_keys(keys: list[yaml.Node]) -> None:
    seen: set[Hashable] = set()
    for key in keys:
        if not isinstance(key, yaml.ScalarNode):
            problem = "a key is not plain text; put quotes around any {{ name }}"
            raise ConstructorError(problem=problem, problem_mark=key.start_mark)
        if key.value in seen:
            problem = f"the key {shown(key.value)} is given twice"
            raise ConstructorError(problem=problem, problem_mark=key.start_mark)
        seen.add(key.value)
        if key.tag != _TAG + "merge":
            key.tag = _TAG + "str"
