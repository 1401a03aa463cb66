"""Writes what was identified as data sheets: the `types` of a model file."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ccm_core.internal import Quirks
from ccm_station._identification.base import GUESSED_WHEELBASE, Identified
from ccm_station._identification.fitting import Fit, peak_acceleration

_BAND_MARGIN = 1.05  # times the least command that a base obeyed
_UNREACHED = "the most that it did; it may do more"
_DISAGREEMENT = 0.03  # s; a velocity's lag or delay that is further from the mean is remarked on
_GAIN_TOLERANCE = 0.03  # a gain that is further from 1 is remarked on
_YAML_WORDS = ("null", "true", "false", "yes", "no", "on", "off")


def _line(key: str, value: object, remark: str = "") -> str:
    text = f"{value:.3g}" if isinstance(value, float) else value
    return f"{key}: {text}" + f"  # {remark}" * bool(remark)


def _range(fit: Fit) -> tuple[float, float, str]:
    """The lowest and highest velocity, as limits or else as reached, and a remark on which."""
    signal, response = fit.signal, fit.response
    at = response.follower(signal.given, signal.commands, 0.0)
    values = at(signal.times)
    low, high = response.ends
    shown = [name for name, end in (("lower", low), ("upper", high)) if math.isfinite(end)]
    low = low if math.isfinite(low) else min(values.min(), 0.0)
    high = high if math.isfinite(high) else max(values.max(), 0.0)
    reached = f"the {shown[0]} limit was reached; the other end is " if shown else ""
    remark = reached + _UNREACHED
    return round(float(low), 3) + 0.0, round(float(high), 3), "" if len(shown) == 2 else remark


def _beyond(end: float, band: float) -> float:
    """A limit within the dead band would allow nothing that the base obeys."""
    return math.copysign(max(abs(end), band), end) if abs(end) > band / 2 else 0.0


def _top(fit: Fit, least: float = 0.0) -> tuple[float, str]:
    low, high, _ = _range(fit)
    limit = min(map(abs, fit.response.ends))
    least = max(least, 0.001)
    return (
        (max(limit, least), "") if 0.01 < limit < math.inf else (max(-low, high, least), _UNREACHED)
    )


def _acceleration(fit: Fit) -> tuple[float, str]:
    if math.isfinite(fit.response.acceleration):
        return fit.response.acceleration, ""
    return peak_acceleration(fit.signal, fit.response), _UNREACHED


def _dead_band(fit: Fit | None, stated: float) -> float:
    """A little over the least command that was obeyed, since too small a figure stalls the base."""
    if fit is None or math.isinf(band := fit.response.dead_band):
        return stated if fit else 0.0
    sizes = np.abs(fit.signal.commands)
    least = _BAND_MARGIN * float(sizes[sizes >= band].min(initial=sizes.max()))
    return float(f"{min(least, sizes.max()):.3g}")


def _keys(quirks: Quirks) -> list[str]:
    stated = quirks.to_json().items()
    return [_line(k, f"[{', '.join(v)}]" if isinstance(v, list) else v) for k, v in stated]


def _as_seen(quirks: Quirks) -> str:
    negated = quirks.cmd_vel_negated
    ahead = "backwards" if "linear_x" in negated else "forwards"
    return f"drove {ahead} and turned {'right' if 'angular_z' in negated else 'left'}"


def _rivals(found: Identified) -> Iterator[str]:
    if found.rivals:
        yield "# CHECK: odometry cannot show which way the robot really went. These signs are right"
        yield f"# if it {_as_seen(found.quirks)}, for a positive linear.x and angular.z."
    for rival in found.rivals:
        signs = Quirks(cmd_vel_negated=rival.cmd_vel_negated, odom_negated=rival.odom_negated)
        yield f"# If it {_as_seen(rival)}, the signs are {{{', '.join(_keys(signs))}}}"


def _base(found: Identified) -> Iterator[str]:
    fits, unknown = found.fits, "a guess: the recording does not show it"
    is_car = "steering" in fits or bool(found.wheelbase)
    unsteered = "omnidirectional" if "linear_y" in fits else "differential"
    yield _line("kind", "ackermann" if is_car else unsteered)
    quirks = replace(
        found.quirks,
        dead_band=_dead_band(fits.get("linear_x"), found.quirks.dead_band),
        turn_dead_band=_dead_band(fits.get("angular_z"), found.quirks.turn_dead_band),
    )
    if forward := fits.get("linear_x"):
        low, high, remark = _range(forward)
        low, high = (_beyond(end, quirks.dead_band) for end in (low, high))
        yield _line("speed", f"[{low:g}, {high if high > 0.01 else -low:g}]", remark)
        yield _line("acceleration", *_acceleration(forward))
    else:
        yield _line("speed", 0.2, unknown)
    if is_car:
        remark = "" if found.wheelbase else "a guess: give --wheelbase"
        yield _line("wheelbase", found.wheelbase or GUESSED_WHEELBASE, remark)
        if steering := fits.get("steering"):
            yield _line("steering", *_top(steering))
            yield _line("steering_rate", *_acceleration(steering))
        else:
            yield _line("steering", 0.3, unknown)
    elif turning := fits.get("angular_z"):
        yield _line("turn_rate", *_top(turning, quirks.turn_dead_band))
        yield _line("turn_acceleration", *_acceleration(turning))
    else:
        yield _line("turn_rate", 0.5, unknown)
    if "linear_y" in fits and not is_car:
        yield _line("lateral_speed", *_top(fits["linear_y"], quirks.dead_band))
    yield from (*_keys(quirks), *_rivals(found))


def _timing(found: Identified, name: str) -> str:
    mean, fits = found.mean(name), found.fits
    values = {field: getattr(fit.response, name) for field, fit in fits.items()}
    allowed = {field: max(_DISAGREEMENT, 3 * fit.standard_error) for field, fit in fits.items()}
    differ = any(abs(values[field] - mean) > allowed[field] for field in fits)
    apart = ", ".join(f"{field} {value:.3f}" for field, value in values.items())
    remark = f"they differ: {apart}" if differ else f"+- {max(2 * found.standard_error, 0.001):.3f}"
    return _line(name, f"{mean:.3f}", remark)


def _type(found: Identified) -> Iterator[str]:
    for field in found.unanswered:
        yield f"# {field} did not follow its commands; to pass a dead band, drive faster"
    for field, fit in found.fits.items():
        gain = fit.response.gain
        yield f"# {field} fits to within {fit.noise:.2g}" + (
            f", and settles at {gain:.0%} of its command" * (abs(gain - 1) > _GAIN_TOLERANCE)
        )
    period = f"{max(np.percentile(found.gaps, 95), 0.001):.3f}"
    remark = f"95% of the gaps are no longer; the mean is {found.gaps.mean():.3f}"
    yield _line("period", period, remark)
    yield _timing(found, "delay")
    yield "base:"
    yield from (f"  {line}" for line in (*_base(found), _timing(found, "lag")))


def data_sheets(bases: Sequence[Identified]) -> str:
    lines = ["types:"]
    for found in bases:
        is_plain = found.name.isidentifier() and found.name.lower() not in _YAML_WORDS
        lines.append(f"  {found.name if is_plain else json.dumps(found.name)}:")
        lines += [f"    {line}" for line in _type(found)]
    return "\n".join(lines) + "\n"
