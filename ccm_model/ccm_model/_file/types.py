"""Reading the `types` of a model file."""

import re
from collections.abc import Mapping
from fractions import Fraction

import sympy

from ccm_core.internal import (
    ODOMETRY_FIELDS,
    TWIST_FIELDS,
    Drive,
    shorten,
    size_limits,
    unknown_name,
)
from ccm_model._evaluation.exact import DOWN, UP
from ccm_model._file.document import Node, normalise
from ccm_model._file.expression import Scope, parse_expression
from ccm_model._file.formula import Formula
from ccm_model._network import AgentType, Bounds, Kind
from ccm_model._symbols import split_symbol, symbol

TYPE_KEYS = (
    *("states", "inputs", "parameters", "dynamics", "region"),
    *("input_limits", "disturbances", "errors", "odometry", "cmd_vel"),
)
_Range = tuple[Formula, Formula]


def _identifier(name: str, node: Node) -> str:
    name = normalise(name)
    if not re.fullmatch(r"[^\W\d]\w{0,99}", name):
        node.fail(f"{shorten(name)} is not a name: use letters, digits and underscores")
    return name


def declared_names(node: Node) -> dict[str, tuple[str, ...]]:
    """The states, inputs, parameters and disturbances of a type."""
    node.mapping(valid=TYPE_KEYS)
    node.require("states")
    groups: dict[str, tuple[str, ...]] = {}
    seen: dict[str, str] = {}
    for key in ("states", "inputs", "parameters", "disturbances"):
        child = node.child(key)
        if key in ("states", "inputs"):
            entries = [(element.text(), element) for element in child.elements()]
        else:
            entries = list(child.mapping("name").items())
        if len(entries) > size_limits.STATES and key != "parameters":
            child.fail(f"over the limit of {size_limits.STATES} {key} for one agent")
        groups[key] = tuple(_identifier(*entry) for entry in entries)
        for name, (_, element) in zip(groups[key], entries, strict=True):
            if name in seen:
                element.fail(f"'{name}' is already declared under {seen[name]}")
            seen[name] = key
    if not groups["states"]:
        node.child("states").fail("a type needs at least one state")
    for state in groups["states"]:
        if seen.get(f"{state}_ref") in ("states", "inputs"):
            node.fail(f"'{state}_ref' names the reference of {state} in results; rename it")
    return groups


class TypeReader:
    """One type of a model file, which makes a `Kind` for each set of parameter values."""

    def __init__(self, name: str, node: Node, others: frozenset[str]) -> None:
        groups = declared_names(node)
        states, inputs, parameters = groups["states"], groups["inputs"], groups["parameters"]
        sums: dict[sympy.Symbol, sympy.Expr] = {}
        names = {name: symbol(0, name) for group in groups.values() for name in group}
        dynamics = node.require("dynamics").mapping("state", states)
        if missing := [state for state in states if state not in dynamics]:
            node.child("dynamics").fail(f"the dynamics of {', '.join(missing)} are missing")
        scope = Scope(names, others, sums)
        rates = tuple(
            parse_expression(dynamics[s].text(), scope, dynamics[s].place) for s in states
        )
        for state, rate in zip(states, rates, strict=True):
            _check_affine(rate, inputs + groups["disturbances"], sums, dynamics[state])
        error_scope = Scope({name: names[name] for name in states + parameters}, others)
        errors = {
            _identifier(label, entry): parse_expression(entry.text(), error_scope, entry.place)
            for label, entry in node.child("errors").mapping("name").items()
        }
        if errors and not groups["disturbances"]:
            node.child("errors").fail("errors are kept small against disturbances; declare some")
        calm = {symbol(0, name): sympy.S.Zero for name in groups["disturbances"]}
        drive = _read_drive(node, states, inputs, tuple(rate.xreplace(calm) for rate in rates))
        self.type = AgentType(
            name, node.place, states, inputs, parameters, groups["disturbances"],
            rates, sums, errors, drive,
        )  # fmt: skip
        defaults = node.child("parameters").mapping("name")
        self._defaults = {name: Formula(entry).value() for name, entry in defaults.items()}
        self._region = _read_ranges(node.child("region"), "state", states, parameters)
        self._limits = _read_ranges(node.child("input_limits"), "input", inputs, parameters)
        bounds = node.child("disturbances").mapping("name")
        self._disturbances = [Formula(entry, parameters) for entry in bounds.values()]
        self._kinds: dict[tuple[Fraction, ...], Kind] = {}

    def kind(self, overrides: Mapping[str, Fraction]) -> Kind:
        values = self._defaults | dict(overrides)
        key = tuple(values.values())
        if key not in self._kinds:
            bounds = tuple(formula.value(values, UP) for formula in self._disturbances)
            for formula, bound in zip(self._disturbances, bounds, strict=True):
                if bound <= 0:
                    formula.node.fail("the largest absolute value must be positive")
            self._kinds[key] = Kind(
                self.type,
                values,
                tuple(_bounds(entry, values, DOWN, UP) for entry in self._region),
                tuple(_bounds(entry, values, UP, DOWN) for entry in self._limits),
                bounds,
            )
        return self._kinds[key]


def _check_affine(
    rate: sympy.Expr, driving: tuple[str, ...], sums: Mapping[sympy.Symbol, sympy.Expr], node: Node
) -> None:
    variables = [symbol(0, name) for name in driving]
    for variable in variables:
        name = split_symbol(variable)[1]
        if any(rate.has(total) and summand.has(variable) for total, summand in sums.items()):
            node.fail(f"{name} cannot stand inside neighbour_sum: only states couple agents")
        slope = rate.diff(variable)
        if slope.has(*variables):
            node.fail(
                f"the dynamics are not affine in the input {name}; "
                f"make {name} a state and its rate of change the input"
            )
        if sums and slope.has(*sums):
            node.fail(f"the factor of {name} may depend on the agent's own states only")


def _read_ranges(
    node: Node, kind: str, names: tuple[str, ...], parameters: tuple[str, ...]
) -> list[_Range | None]:
    ranges: dict[str, _Range] = {}
    for name, entry in node.mapping(kind, names).items():
        if not entry.is_list or len(entry.elements()) != 2:
            entry.fail("expected a range [low, high], with a point for decimals")
        low, high = entry.elements()
        infinite = [bool(re.fullmatch(r"(?i)[+-]?\.?inf", end.text())) for end in (low, high)]
        if infinite[0] != infinite[1]:
            entry.fail("give two finite ends, or leave the range out for no bound")
        if not infinite[0]:
            ranges[name] = (Formula(low, parameters), Formula(high, parameters))
    return [ranges.get(name) for name in names]


def _bounds(
    formulas: _Range | None, values: Mapping[str, Fraction], low_rounding: str, high_rounding: str
) -> Bounds | None:
    if formulas is None:
        return None
    low, high = formulas[0].value(values, low_rounding), formulas[1].value(values, high_rounding)
    if float(low) >= float(high):
        problem = "reversed; write [low, high]" if low > high else "empty"
        formulas[0].node.fail(f"the range [{float(low):g}, {float(high):g}] is {problem}")
    return low, high


def _read_drive(
    node: Node, states: tuple[str, ...], inputs: tuple[str, ...], rates: tuple[sympy.Expr, ...]
) -> Drive | None:
    if node.child("odometry").is_empty and node.child("cmd_vel").is_empty:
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
    for field, entry in node.require("cmd_vel").mapping("field", TWIST_FIELDS).items():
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
    return Drive(
        tuple(measured[state] for state in states),
        tuple(commanded[name][0] for name in inputs),
        tuple(commanded[name][1] for name in inputs),
    )
