"""Validators that name the field at fault."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import attrs

from netlists import InputError

Validator = Callable[[Any, "attrs.Attribute[Any]", Any], None]


def _validator(wanted: str, holds: Callable[[Any], bool]) -> Validator:
    def check(owner: Any, field: "attrs.Attribute[Any]", value: Any) -> None:
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (value is None and field.default is None) and not (is_number and holds(value)):
            raise InputError(
                f"{type(owner).__name__}: {field.name} must be {wanted}, not {value!r}."
            )

    return check


positive = _validator("a number above 0", lambda value: 0 < value < math.inf)
not_negative = _validator("a number of at least 0", lambda value: 0 <= value < math.inf)
count = _validator(
    "a whole number of at least 1", lambda v: isinstance(v, numbers.Integral) and int(v) >= 1
)
metres = _validator("a size in metres, such as 200e-9", lambda value: 1e-9 < value < 1e-2)
seconds = _validator("a time in seconds, such as 50e-12", lambda value: 0 < value < 1e-3)
celsius = _validator("from -273 to 500 °C", lambda value: -273 < value <= 500)
