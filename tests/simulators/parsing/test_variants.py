"""The guards that a new kind of stage or source meets."""

from typing import Annotated

import pytest
from pydantic import Field, ValidationError, field_validator, model_validator

from modco.simulators._common import InputError
from modco.simulators._parsing import NamesFiles, Section, Variant, as_variant, marked, selected, with_keys_of


class Round(Variant):
    key = "radius"

    radius: Annotated[float, Field(gt=0)]
    drawing: Annotated[str, NamesFiles.FILE] | None = None


class Flat(Variant):
    key = "width"

    width: float
    height: float


@with_keys_of([Round, Flat], order="width")
class Shape(Section):
    pass


class OtherRadius(Variant):
    radius: str


class ChecksAField(Flat):
    @field_validator("width")
    @classmethod
    def _never_runs(cls, value):
        return value


class ChecksItself(Flat):
    @model_validator(mode="after")
    def _never_runs(self):
        return self


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        (OtherRadius, "gives the key radius a second meaning"),
        (ChecksAField, "would never run"),
        (ChecksItself, "would never run"),
    ],
)
def test_a_variant_that_would_misbehave_is_refused_at_import(variant, message):
    with pytest.raises(TypeError, match=message):
        with_keys_of([Round, variant], order="")


def test_the_table_has_all_keys_in_order_with_their_limits_and_marks():
    assert list(Shape.model_fields) == ["width", "radius", "drawing", "height"]
    assert marked(Shape, NamesFiles) == {"drawing": NamesFiles.FILE}
    with pytest.raises(ValidationError):
        Shape(radius=-1)


def test_a_key_selects_its_variant():
    assert selected(Shape(radius=2), [Round, Flat]) == [Round]
    assert as_variant(Shape(radius=2), Round) == Round(radius=2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"width": 1}, "width needs height"), ({"width": 1, "drawing": "a"}, "drawing does not go with width")],
)
def test_missing_and_stray_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        as_variant(Shape(**keys), Flat)
