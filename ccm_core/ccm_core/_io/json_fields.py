"""Typed access to untrusted JSON. Every error names the place of the value at fault."""

import json
import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, Concatenate, NoReturn, ParamSpec, TypeVar

from ccm_core._errors import InputError, shorten

P = ParamSpec("P")
T = TypeVar("T")
_RATIO = re.compile(r"-?[0-9]{1,4000}(/[1-9][0-9]{0,3999})?")
_MAX_MAGNITUDE = 10**300  # so that every number converts to a double


class Field:
    """A JSON value and its place in the file."""

    __slots__ = ("_key", "_parent", "value")

    def __init__(self, value: Any, key: str | int, parent: "Field | None" = None) -> None:
        self.value, self._key, self._parent = value, key, parent

    @classmethod
    def parse(cls, text: str, source: str) -> "Field":
        try:
            return cls(json.loads(text), source)
        except json.JSONDecodeError as error:
            raise InputError(f"{source}:{error.lineno}: not valid JSON: {error.msg}") from None
        except RecursionError:
            raise InputError(f"{source}: the JSON is nested too deeply") from None
        except ValueError:
            raise InputError(f"{source}: the JSON holds a number that is too long") from None

    def fail(self, problem: str) -> NoReturn:
        keys, field = [], self
        while field._parent is not None:
            keys.append(str(field._key)[:60])
            field = field._parent
        place = ".".join(reversed(keys))
        raise InputError(": ".join(filter(None, (str(field._key), place, problem))))

    def _expect(self, kind: type, description: str) -> Any:
        if type(self.value) is not kind:
            self.fail(f"expected {description}")
        return self.value

    def __getitem__(self, key: str) -> "Field":
        if key not in self._expect(dict, "an object"):
            self.fail(f"the key {shorten(key)} is missing")
        return Field(self.value[key], key, self)

    def get(self, key: str, default: Any) -> "Field":
        return Field(self._expect(dict, "an object").get(key, default), key, self)

    def items(self) -> list[tuple[str, "Field"]]:
        return [(k, Field(v, k, self)) for k, v in self._expect(dict, "an object").items()]

    def elements(self, count: int | None = None) -> list["Field"]:
        values = self._expect(list, "a list")
        if count is not None and len(values) != count:
            self.fail(f"expected {count} entries, found {len(values)}")
        return [Field(value, index, self) for index, value in enumerate(values)]

    def text(self) -> str:
        text = str(self._expect(str, "text"))
        if not text.isascii() and re.search("[\ud800-\udfff]", text):
            self.fail("the text is not valid Unicode")
        return text

    def texts(self) -> tuple[str, ...]:
        return tuple(element.text() for element in self.elements())

    def integer(self, low: int, high: int) -> int:
        if not low <= self._expect(int, "a whole number") <= high:
            self.fail(f"expected a whole number from {low} to {high}")
        return int(self.value)

    def integers(self, count: int) -> list[int]:
        values = self._expect(list, "a list")
        if len(values) != count or any(type(value) is not int for value in values):
            self.fail(f"expected {count} whole numbers")
        return list(values)

    def exact(self) -> Fraction:
        """A number, read as the double that it names, or a ratio written "p/q"."""
        value = self.value
        is_number = type(value) is int or (type(value) is float and math.isfinite(value))
        if not is_number and not (type(value) is str and _RATIO.fullmatch(value)):
            self.fail('expected a finite number or a ratio such as "1/3"')
        number = Fraction(value)
        if abs(number.numerator) > _MAX_MAGNITUDE * number.denominator:
            self.fail("the number is too large")
        return number

    def number(self) -> float:
        is_plain = type(self.value) is float and abs(self.value) < 1e300
        return self.value if is_plain else float(self.exact())  # type: ignore[no-any-return]

    def between(self, low: float, high: float) -> float:
        if not low <= (number := self.number()) <= high:
            self.fail(f"expected a number from {low:g} to {high:g}")
        return number

    def positive(self) -> float:
        if (number := self.number()) <= 0:
            self.fail("expected a positive number")
        return number

    def unless_null(
        self, read: Callable[Concatenate["Field", P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T | None:
        return None if self.value is None else read(self, *args, **kwargs)

    def bound(self, absent: float) -> float:
        """A number, with null standing for `absent`."""
        return absent if self.value is None else float(self.exact())


def encode_exact(number: Fraction) -> float | str:
    """The inverse of `Field.exact`."""
    nearest = float(number)
    is_double = nearest.as_integer_ratio() == (number.numerator, number.denominator)
    return nearest if is_double else str(number)


def encode_bound(number: float) -> float | None:
    """The inverse of `Field.bound`."""
    return number if math.isfinite(number) else None
