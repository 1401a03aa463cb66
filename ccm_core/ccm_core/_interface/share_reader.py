"""Reading a MetricShare message, from ROS or from a bag, with the same checks as a file."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ccm_core._design.bytecode import OPERATIONS
from ccm_core._design.quirks import Quirks
from ccm_core._design.share import FORMAT, Share
from ccm_core._design.table import FUNCTIONS
from ccm_core._errors import InputError
from ccm_core._io.json_fields import Field, encode_bound

_LARGEST_RADIUS = 1e300  # of a tube; a larger one bounds nothing


def _terms(message: Any, feature_count: int) -> list[list[Any]]:
    count, exponents = len(message.coefficients), message.exponents.tolist()
    lengths = len(message.rows), len(message.columns), len(exponents)
    if lengths != (count, count, count * feature_count):
        raise InputError("the share: the lists of a polynomial matrix differ in length")
    return [
        [
            int(message.rows[k]),
            int(message.columns[k]),
            exponents[k * feature_count : (k + 1) * feature_count],
            value,
        ]
        for k, value in enumerate(message.coefficients.tolist())
    ]


def _ranges(lows: Sequence[float], highs: Sequence[float]) -> list[list[float | None]]:
    if len(lows) != len(highs):
        raise InputError("the share: the low and high ends of its ranges differ in number")
    pairs = zip(map(float, lows), map(float, highs), strict=True)
    return [
        [None if low == -math.inf else low, None if high == math.inf else high]
        for low, high in pairs
    ]


def _metric_json(message: Any) -> dict[str, Any]:
    functions = dict(enumerate(FUNCTIONS))
    names, values = (getattr(message, f"parameter_{part}", ()) for part in ("names", "values"))
    return {
        "states": list(message.state_names),
        "region": _ranges(message.region_low, message.region_high),
        "features": [
            {
                "state": f.state,
                "function": functions.get(f.function, ""),
                "centre": f.centre,
                "scale": f.scale,
            }
            for f in message.features
        ],
        "W": _terms(message.w, len(message.features)),
        "parameters": dict(zip(names, map(float, values), strict=False)),
    }


def _bytecode_json(message: Any) -> dict[str, Any]:
    names, codes = dict(enumerate(OPERATIONS)), message.steps.tolist()
    return {
        "constants": message.constants.tolist(),
        "steps": [
            [names.get(codes[k], str(codes[k])), *codes[k + 1 : k + 3]]
            for k in range(0, len(codes), 3)
        ],
        "results": message.results.tolist(),
    }


def _premises_json(message: Any) -> dict[str, Any]:
    """The proof's assumptions and the equations. A bag from an earlier release has neither."""
    found: dict[str, Any] = {}
    for part in getattr(message, "premises", ()):
        found["proved_inputs"] = _ranges(part.input_low, part.input_high)
        found["changed_rows"] = part.changed_rows.tolist()
        found["relative_region"] = _ranges(part.relative_low, part.relative_high)
    for part in getattr(message, "equations", ()):
        programs = {name: _bytecode_json(getattr(part, name)) for name in ("rates", "summands")}
        found["equations"] = programs | {"others": list(part.others)}
    return found


def _feedback_json(message: Any) -> dict[str, Any]:
    count = len(message.metric.features)
    return _metric_json(message.metric) | {
        "rho": _terms(message.rho, count),
        "direction": _terms(message.direction, count),
        "Y": _terms(message.y, count),
        **_premises_json(message),
    }


def _speed_rate_json(message: Any) -> dict[str, Any]:
    return {"state": int(message.state)} | {
        name: getattr(message, name) for name in ("slope", "growth", "bend")
    }


def _motion_json(message: Any, feature_count: int) -> dict[str, Any]:
    channels = {}
    for channel in message.channels:
        low, high = _ranges([channel.low], [channel.high])[0]
        acceleration = None if channel.acceleration == math.inf else channel.acceleration
        limits = {"low": low, "high": high, "acceleration": acceleration}
        channels[channel.field] = limits | {"lag": channel.lag}
    return {
        "delay": message.delay,
        "rates": _terms(message.rates, feature_count),
        "channels": channels,
        "wheelbase": message.wheelbase,
        "quirks": {key: value for key in asdict(Quirks()) if (value := getattr(message, key, 0))},
    }


def _gains_json(entries: Sequence[Any], feature_count: int) -> dict[str, Any]:
    found = {}
    for entry in entries:
        both = feature_count + len(entry.metric.features)
        gains = {"rho": _terms(entry.rho, both), "Y": _terms(entry.y, both)}
        found[entry.metric.agent] = _metric_json(entry.metric) | gains
    return found


def _guidance_json(message: Any, size: int) -> dict[str, Any]:
    values = message.offsets.tolist()
    offsets = [values[first : first + size] for first in range(0, len(values), size or 1)]
    return {"role": message.role, "leader": message.leader, "gap": message.gap, "offsets": offsets}


def read_share(message: Any) -> Share:
    """Raises `InputError` if the message is malformed."""
    count = len(message.metric.features)
    drive = {
        "odometry": list(message.odometry_fields),
        "twist": list(message.twist_fields),
        "integrated": [int(flag) for flag in message.twist_integrated],
    }
    relayed = getattr(message, "relayed", [])
    others = [neighbour.metric for neighbour in (*message.neighbours, *relayed)]
    others += (unheard := getattr(message, "unheard", []))
    if len({metric.agent for metric in others}) < len(others):
        raise InputError("the share: a neighbour appears twice")
    common = {
        "inputs": list(message.input_names),
        "input_limits": _ranges(message.input_low, message.input_high),
        "max_period": message.max_period,
        "drive": drive if any(drive.values()) else None,
    }
    law = common | _feedback_json(message)
    # A bag from an earlier release has none of these fields.
    for part in getattr(message, "motion", ()):
        law["motion"] = _motion_json(part, count)
    for part in getattr(message, "speed_rate", ()):
        law["speed_rate"] = _speed_rate_json(part)
    for part in getattr(message, "reverse", ()):
        rate = {"speed_rate": _speed_rate_json(part.speed_rate)}
        law["reverse"] = common | _feedback_json(part) | rate
    tube = [float(radius) for radius in message.tube if 0 <= radius < _LARGEST_RADIUS]
    header = {
        "tube": tube if len(tube) == len(message.tube) == len(message.metric.state_names) else [],
        "start": [float(value) for value in getattr(message, "start", ())],
        "model_id": getattr(message, "model_id", ""),
        "radius": getattr(message, "radius", 0.0),
        "peers": {
            peer.name: {"size": int(peer.size), "axes": peer.axes.tolist(), "radius": peer.radius}
            for peer in getattr(message, "peers", ())
        },
        "unheard": {metric.agent: _metric_json(metric) for metric in unheard},
        "uncoupled": list(getattr(message, "uncoupled", ())),
        "headings": {m.agent: m.headings.tolist() for m in others if hasattr(m, "headings")},
        "kind": "ccm share",
        "format": FORMAT,
        "agent": message.metric.agent,
        "design_id": message.design_id,
        "neighbours": _gains_json(message.neighbours, count),
        "relayed": _gains_json(relayed, count),
        "relays": list(getattr(message, "relays", ())),
        "amplification": encode_bound(max(getattr(message, "amplification", 1.0), 1.0)),
    }
    for part in getattr(message, "guidance", ()):
        header["guidance"] = _guidance_json(part, len(message.metric.state_names))
    return Share.from_json(Field(header | {"rate": message.rate, "law": law}, "the share"))
