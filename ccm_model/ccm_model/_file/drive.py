"""Reading how a type maps to the odom and cmd_vel topics, and the limits of its commands."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import sympy

from ccm_core.internal import (
    COMMAND_FIELDS,
    ODOMETRY_FIELDS,
    ORDINARY_LAG,
    Channel,
    Drive,
    unknown_name,
    usual_channels,
)
from ccm_model._evaluation.exact import DOWN, UP
from ccm_model._evaluation.floats import evaluate
from ccm_model._file.formula import Formula
from ccm_model._file.quirks import QUIRK_KEYS
from ccm_model._file.ranges import bounds_of, read_ranges
from ccm_model._file.yaml_tree import YamlNode, normalise
from ccm_model._network import Kind, float_ranges
from ccm_model._symbols import symbol

DRIVE_KEYS = ("speed_limits", "acceleration_limits", "lag", "wheelbase", *QUIRK_KEYS)


def read_drive(
    node: YamlNode, states: tuple[str, ...], inputs: tuple[str, ...], rates: tuple[sympy.Expr, ...]
) -> Drive | None:
    if node.child("odometry").is_empty and node.child("cmd_vel").is_empty:
        for key in DRIVE_KEYS:
            if not node.child(key).is_empty:
                node.child(key).fail("this is for a type with `odometry` and `cmd_vel`")
        return None
    measured: dict[str, str] = {}
    for field, entry in node.require("odometry").mapping("field", ODOMETRY_FIELDS).items():
        state = normalise(entry.text())
        if state not in states:
            entry.fail(unknown_name("state", state, states))
        if measured.setdefault(state, field) != field:
            entry.fail(f"{state} already comes from {measured[state]}")
    if missing := [state for state in states if state not in measured]:
        node.child("odometry").fail(f"no field gives {', '.join(missing)}")
    input_of = {
        state: name
        for state, rate in zip(states, rates, strict=True)
        for name in inputs
        if rate == symbol(0, name)
    }
    commanded: dict[str, tuple[str, bool]] = {}
    for field, entry in node.require("cmd_vel").mapping("field", COMMAND_FIELDS).items():
        name = normalise(entry.text())
        if name not in inputs and name not in input_of:
            entry.fail(
                unknown_name("input, or state whose rate is an input,", name, [*inputs, *input_of])
            )
        if name in input_of and measured[name] != field:
            entry.fail(f"{name} is measured as {measured[name]}, so it must be commanded as that")
        if input_of.get(name, name) in commanded:
            entry.fail(f"{name} is already commanded")
        commanded[input_of.get(name, name)] = (field, name in input_of)
    if missing := [name for name in inputs if name not in commanded]:
        node.child("cmd_vel").fail(f"no field carries {', '.join(missing)}")
    fields = {field for field, _ in commanded.values()}
    steers = "curvature" in fields or "curvature" in measured.values()
    if steers and not fields == {"linear_x", "curvature"} <= set(measured.values()):
        node.child("cmd_vel").fail(
            "a robot that steers has linear_x and curvature as states, and takes those two alone"
        )
    return Drive(
        tuple(measured[state] for state in states),
        tuple(commanded[name][0] for name in inputs),
        tuple(commanded[name][1] for name in inputs),
    )


def read_wheelbase(node: YamlNode, kind: Kind) -> float:
    drive = kind.type.drive
    if drive and "curvature" in drive.twist:
        return _positive(node.require("wheelbase"), kind.parameters)
    if not node.child("wheelbase").is_empty:
        node.child("wheelbase").fail("this is for a type whose `cmd_vel` has curvature")
    return 0.0


def read_channels(node: YamlNode, kind: Kind) -> dict[str, Channel]:
    """Each command's limits, as stated or else as the region and input limits imply."""
    drive, values = kind.type.drive, kind.parameters
    if drive is None:
        return {}
    lag = ORDINARY_LAG
    if not node.child("lag").is_empty:
        lag = float(Formula(node.child("lag"), tuple(values)).value(values))
        if lag < 0:
            node.child("lag").fail("expected seconds, zero or more")
    channels = usual_channels(
        drive, float_ranges(kind.region), float_ranges(kind.input_limits), lag
    )
    for index, field in enumerate(drive.twist):
        if drive.models_lag(index):
            channels[field] = replace(channels[field], lag=_modelled_lag(kind, index) or lag)
    if "curvature" in channels:
        top = channels["linear_x"].top * channels["curvature"].top
        channels["angular_z"] = Channel(-top, top, math.inf, 0.0)
    fields = tuple(channels)
    stated = read_ranges(node.child("speed_limits"), "field", fields, tuple(values))
    for field, formulas in zip(fields, stated, strict=True):
        if formulas and (ends := bounds_of(formulas, values, UP, DOWN)):
            if not ends[0] <= 0 <= ends[1]:
                formulas[0].node.fail("the range must hold zero, since a base must be able to stop")
            channels[field] = replace(channels[field], low=float(ends[0]), high=float(ends[1]))
    for field, entry in node.child("acceleration_limits").mapping("field", fields).items():
        channels[field] = replace(channels[field], acceleration=_positive(entry, values))
    return channels


def _positive(node: YamlNode, values: Mapping[str, Fraction]) -> float:
    if (value := float(Formula(node, tuple(values)).value(values, DOWN))) <= 0:
        node.fail("expected a positive number")
    return value


def _modelled_lag(kind: Kind, index: int) -> float:
    """The lag T of v' = (u - v)/T at the middle of the region; 0 if v does not follow u."""
    drive = kind.type.drive
    assert drive is not None
    state = drive.odometry.index(drive.twist[index])
    middle = {variable: float(sum(bounds or ())) / 2 for variable, bounds in kind.ranges().items()}
    factor = evaluate(kind.type.input_columns[index][state].xreplace(kind.values(0)), middle)
    return float(1 / factor) if 0 < factor < math.inf else 0.0
