"""A contraction rate that depends on speed, with a gear for driving forward and one for reversing.

No wheeled robot contracts at rest, and no one metric serves both directions. So each gear has a
region of its own, which reaches a little past rest, and a rate that is affine in the speed.
"""

from dataclasses import replace
from fractions import Fraction

from ccm_model._network import Bounds, Gear, Kind

_OVERLAP = Fraction(1, 10)  # of the top speed: how far each gear's region reaches past rest
_CREEP = Fraction(1, 20)  # of the top speed: where the contraction rate is zero
# In a bend, a car's error along its path becomes a heading error, which only driving on can undo.
# The rate falls to zero where the turn rate at top speed is this many times the network's rate.
_TIGHTEST_TURN = Fraction(3, 2)


def with_gears(kind: Kind, state: int) -> Kind:
    """Split a kind's range of speeds into gears. The forward gear has the other as `reverse`."""
    bounds = kind.region[state]
    assert bounds is not None
    low, high = bounds
    top, growth = max(-low, high), _CREEP / (1 - _CREEP)
    bend = (top / _TIGHTEST_TURN) ** 2 * bool(kind.wheelbase)

    def gear(sign: int, speeds: Bounds) -> Kind:
        region = (*kind.region[:state], speeds, *kind.region[state + 1 :])
        return replace(
            kind, region=region, gear=Gear(state, sign * (1 + growth) / top, growth, bend)
        )

    forward = gear(1, (low if low > 0 else -_OVERLAP * top, high))
    return replace(forward, reverse=gear(-1, (low, _OVERLAP * top))) if low < 0 else forward
