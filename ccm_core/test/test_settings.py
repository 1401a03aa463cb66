from dataclasses import dataclass

import pytest

from ccm_core import InputError
from ccm_core._interface.settings import setting, settings_from, values_from_text


@dataclass(frozen=True)
class Example:
    period: float = setting(0.1, "", (0.0, 2.0))
    values: tuple = setting((), "")
    mode: str = setting("a", "", choices=("a", "b"))
    flag: bool = setting(False, "")


def test_whole_numbers_serve_as_floats_and_nothing_as_a_list():
    assert settings_from(Example, {"period": 1, "values": [1, 2]}) == Example(1.0, (1.0, 2.0))
    assert settings_from(Example, {"values": None}).values == ()
    texts = {"period": "1e-1", "flag": "True"}
    assert settings_from(Example, values_from_text(Example, texts)) == Example(flag=True)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"period": 3}, "from 0 to 2"),
        ({"period": float("nan")}, "a finite number"),
        ({"values": ["a"]}, "list of finite numbers"),
        ({"flag": 1}, "true or false"),
        ({"mode": "c"}, "Valid: a, b"),
        ({"perod": 1}, "did you mean 'period'"),
    ],
)
def test_a_bad_parameter_is_refused_with_the_reason(values, cause):
    with pytest.raises(InputError, match=cause):
        settings_from(Example, values)
