"""Tables of a job that are one of several classes, told apart by a key: stages, and sources of outputs."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from importlib import import_module
from inspect import getmembers, isclass
from types import UnionType
from typing import Annotated, Any, ClassVar, TypeVar, Union, cast, get_args, get_origin

from pydantic import BaseModel, Field, create_model
from pydantic.fields import FieldInfo

from modco.simulators._common import InputError
from modco.simulators._parsing.fields import Section

T = TypeVar("T")
Table = TypeVar("Table", bound=Section)
Kind = TypeVar("Kind", bound="Variant")


class NamesFiles(Enum):
    """Marks a key whose value names files of the job. They are gathered in this order."""

    SCRIPT = auto()
    """`model.py:function`: that file, and the modules beside it that it imports."""
    TEMPLATES = auto()
    """Like `PATTERNS`, with `{{ name }}` filled in."""
    PATTERNS = auto()
    """Files, folders or globs."""
    FILE = auto()
    ARGUMENTS = auto()
    """A program's arguments, which may hold `{{ name }}`: those that happen to name a file."""


class Variant(Section):
    """Its fields are the keys that it takes."""

    key: ClassVar[str]
    """The one that selects it."""

    def check(self) -> None:
        """Raises `InputError` if the keys do not go together."""


def marked(model: type[BaseModel], mark: type[T]) -> dict[str, T]:
    """The fields that carry such a mark in their `Annotated`, or in that of a type which they may be."""
    return {
        name: note
        for name, field in model.model_fields.items()
        for note in (
            *field.metadata,
            *(
                note
                for form in get_args(field.annotation)
                if get_origin(field.annotation) in (Union, UnionType)
                for note in getattr(form, "__metadata__", ())
            ),
        )
        if isinstance(note, mark)
    }


def with_keys_of(variants: Sequence[type[Variant]], order: str) -> Callable[[type[Table]], type[Table]]:
    """Gives a table the keys of all variants, none of them required.

    The keys in `order` come first, in that order. Digests of stored jobs depend on it.
    """
    fields: dict[str, FieldInfo] = {}
    for variant in variants:
        decorators = variant.__pydantic_decorators__
        if decorators.field_validators or len(decorators.model_validators) > len(
            Section.__pydantic_decorators__.model_validators
        ):
            raise TypeError(
                f"The validators of {variant.__name__} would never run. Use Annotated, or check()."
            )
        for name, field in variant.model_fields.items():
            if fields.setdefault(name, field).asdict() != field.asdict():
                raise TypeError(
                    f"{variant.__name__} gives the key {name} a second meaning. Rename or inherit it."
                )
    optional: dict[str, Any] = {name: _optional(fields[name]) for name in [*order.split(), *fields]}
    return lambda table: create_model(
        table.__name__, __base__=table, __module__=table.__module__, __doc__=table.__doc__, **optional
    )


def variants_in(package: str | None, base: type[Any], *files: str) -> list[type[Any]]:
    """The one subclass of `base` that each file defines."""
    found = []
    for file in files:
        module = import_module(f"{package}.{file}")
        classes = [
            member for _, member in getmembers(module, isclass) if member.__module__ == module.__name__
        ]
        [variant] = [member for member in classes if issubclass(member, base)]
        found.append(variant)
    return found


def keys_in_words(variants: Sequence[type[Variant]]) -> str:
    return f"{', '.join(variant.key for variant in variants[:-1])} and {variants[-1].key}"


def selected(table: Section, variants: Sequence[type[Kind]]) -> list[type[Kind]]:
    """The variants whose key the table has."""
    given = {type(table).model_fields[name].alias or name for name in table.model_fields_set}
    return [variant for variant in variants if variant.key in given]


def as_variant(table: Section, variant: type[Kind]) -> Kind:
    if stray := sorted(table.model_fields_set - variant.model_fields.keys()):
        raise InputError(f"{stray[0]} does not go with {variant.key}. Remove it.")
    if missing := [
        name
        for name, field in variant.model_fields.items()
        if field.is_required() and name not in table.model_fields_set
    ]:
        raise InputError(f"{variant.key} needs {missing[0]}. Add it.")
    return cast(
        Kind, variant.model_construct(**{name: getattr(table, name) for name in table.model_fields_set})
    )


def _optional(field: FieldInfo) -> Any:
    kind: Any = field.annotation
    annotation: Any = Annotated[kind, *field.metadata, Field()]
    attributes: dict[str, Any] = field.asdict()["attributes"]
    if field.is_required():
        annotation, attributes["default"] = annotation | None, None
    return annotation, Field(**attributes)
