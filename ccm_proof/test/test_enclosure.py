from fractions import Fraction

import numpy as np
import pytest
import sympy

from ccm_model.internal import UndefinedError
from ccm_proof._algebra.enclosure import ARGUMENT, enclose

t = ARGUMENT


@pytest.mark.lengthy
@pytest.mark.parametrize("degree", [0, 2, 6])
@pytest.mark.parametrize(
    ("function", "low", "high"),
    [
        (sympy.tanh(t), -2, 3),
        (sympy.exp(t), -1, 1),
        (1 / sympy.sqrt(t), 1, 9),
        (t / (1 + t**2), -2, 2),
        (sympy.atan(t) * sympy.log(t), 1, 4),
        (sympy.sin(t / 3), 0, 5),
    ],
)
def test_the_remainder_holds_and_is_tight(function, low, high, degree):
    enclosure = enclose(function, (Fraction(low), Fraction(high)), degree)
    s = np.linspace(-1, 1, 20001)
    fit = np.polynomial.polynomial.polyval(s, [float(c) for c in enclosure.coefficients])
    error = np.abs(sympy.lambdify(t, function)(low + (high - low) * (s + 1) / 2) - fit).max()
    assert error - 1e-15 <= enclosure.radius <= 1.5 * error + 1e-3


def test_a_spike_too_narrow_for_sampling_is_inside_the_enclosure():
    spike = sympy.exp(-(10**12) * (t - sympy.Rational(1234567, 10**7)) ** 2)
    enclosure = enclose(spike, (Fraction(-1), Fraction(1)), 2)
    peak = sum(c * Fraction(1234567, 10**7) ** k for k, c in enumerate(enclosure.coefficients))
    assert peak + enclosure.radius >= 1


def test_a_pole_has_no_enclosure():
    with pytest.raises(UndefinedError):
        enclose(1 / (3 * t - 1), (Fraction(-1), Fraction(1)), 0)
