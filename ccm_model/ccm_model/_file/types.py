"""Reading the `types` of a model file."""

import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

import sympy

from ccm_core.internal import shorten, size_limits, unknown_name
from ccm_model._absolute_value import Magnitude, Sign
from ccm_model._evaluation.exact import DOWN, UP
from ccm_model._families import family_key
from ccm_model._file.base import expanded_type
from ccm_model._file.drive import DRIVE_KEYS, read_channels, read_drive, read_wheelbase
from ccm_model._file.expression import Scope, parse_expression
from ccm_model._file.formula import Formula
from ccm_model._file.kinks import check_kinks, with_signed_powers
from ccm_model._file.mass_matrix import MassMatrix
from ccm_model._file.quirks import read_quirks
from ccm_model._file.ranges import bounds_of, check_relative_region, read_ranges
from ccm_model._file.timing import TIMING_KEYS, read_timing
from ccm_model._file.yaml_tree import YamlNode, normalise
from ccm_model._gears import with_gears
from ccm_model._network import Agent, AgentType, Kind, link_name, split_terms
from ccm_model._symbols import symbol

TYPE_KEYS = (
    *("states", "inputs", "parameters", "dynamics", "region"),
    *("input_limits", "disturbances", "errors", "odometry", "cmd_vel"),
    *("mass_matrix", "relative_region"),
    *("base", "radius", "rate_follows", *DRIVE_KEYS, *TIMING_KEYS),
)
_EQUATION_KEYS = ("parameters", "dynamics", "mass_matrix", "errors")


def _identifier(name: str, node: YamlNode) -> str:
    name = normalise(name)
    if not re.fullmatch(r"[^\W\d]\w{0,99}", name):
        node.fail(f"{shorten(name)} is not a name: use letters, digits and underscores")
    return name


def _words(nodes: Iterable[YamlNode]) -> Iterator[str]:
    for node in nodes:
        if node.is_text:
            yield from re.findall(r"[^\W\d]\w*", normalise(node.text()))
        else:
            yield from _words(node.elements() if node.is_list else node.mapping("name").values())


def declared_names(node: YamlNode) -> dict[str, tuple[str, ...]]:
    """The states, inputs, parameters and disturbances of a type."""
    node.mapping(valid=TYPE_KEYS)
    node = expanded_type(node)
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

    def __init__(
        self,
        name: str,
        node: YamlNode,
        others: frozenset[str],
        root: YamlNode,
        linked: Collection[str] = (),
    ) -> None:
        """`linked` has the names to which the links of its agents give values."""
        groups, has_data_sheet = declared_names(node), "base" in node.mapping()
        self._sheet = node.child("base") if has_data_sheet else node
        self._node = node = expanded_type(node)
        self._root = root
        states, inputs, parameters = groups["states"], groups["inputs"], groups["parameters"]
        sums: dict[sympy.Symbol, sympy.Expr] = {}
        names = {name: symbol(0, name) for group in groups.values() for name in group}
        dynamics = node.require("dynamics").mapping("state", states)
        if missing := [state for state in states if state not in dynamics]:
            node.child("dynamics").fail(f"the dynamics of {', '.join(missing)} are missing")
        scope = Scope(names, others, sums)
        self._kinked: dict[sympy.Expr, YamlNode] = {}
        self._linked = {symbol(0, n): symbol(1, link_name(n)) for n in parameters if n in linked}
        forces = {state: self._expression(dynamics[state], scope) for state in states}
        self._limits = read_ranges(node.child("input_limits"), "input", inputs, parameters)
        is_affine = self._is_affine(forces, groups, sums, dynamics)
        own_names = {name: names[name] for name in states + parameters}
        self._mass = MassMatrix(
            node.child("mass_matrix"), states, lambda e: self._expression(e, Scope(own_names))
        )
        rates = tuple(self._mass.solved(forces).values())
        # Dividing by a mass, or writing out a sum, may cancel the factor that smoothed a kink.
        for state, rate in zip(states, rates, strict=True):
            self._note_kinks(rate, dynamics[state])
            if sums and any(e.has(Magnitude, Sign) for e in (rate, *sums.values())):
                self._note_kinks(rate.xreplace(sums), dynamics[state])
        errors = {
            _identifier(label, entry): self._expression(entry, Scope(own_names, others))
            for label, entry in node.child("errors").mapping("name").items()
        }
        if errors and not groups["disturbances"]:
            node.child("errors").fail("errors are kept small against disturbances; declare some")
        zeros = {symbol(0, name): sympy.S.Zero for name in groups["disturbances"]}
        drive = read_drive(node, states, inputs, tuple(rate.xreplace(zeros) for rate in rates))
        is_base = bool(
            drive
            and drive.base_kind
            and all(map(drive.models_lag, range(len(inputs))))
            and not (sums or groups["disturbances"] or node.child("acceleration_limits").is_empty)
        )
        summed = set[sympy.Symbol]().union(*(summand.free_symbols for summand in sums.values()))
        self.summed = [n for n in parameters if summed & {names[n], self._linked.get(names[n])}]
        """The parameters inside a neighbour_sum."""
        self.type = AgentType(
            name, node.place, states, inputs, parameters, groups["disturbances"],
            rates, sums, errors, drive, has_data_sheet, is_base, is_affine,
            tuple(name for name in self.summed if name in linked),
        )  # fmt: skip
        defaults = node.child("parameters").mapping("name")
        self._defaults = {name: Formula(entry).value() for name, entry in defaults.items()}
        self._region = read_ranges(node.child("region"), "state", states, parameters)
        self._relative = read_ranges(node.child("relative_region"), "state", states, parameters)
        bounds = node.child("disturbances").mapping("name")
        self._disturbances = [Formula(entry, parameters) for entry in bounds.values()]
        self._kinds: dict[Hashable, Kind] = {}
        self._families: dict[Hashable, object] = {}
        rest = (entry for key, entry in node.mapping().items() if key not in _EQUATION_KEYS)
        self._is_one_family = not drive and set(parameters).isdisjoint(_words(rest))
        """Whether the parameters appear in its equations alone."""

    def _expression(self, node: YamlNode, scope: Scope) -> sympy.Expr:
        known = len(scope.sums or ())
        expression = with_signed_powers(parse_expression(node.text(), scope, node.place))
        self._note_kinks(expression, node)
        if scope.sums:
            for total in list(scope.sums)[known:]:
                scope.sums[total] = with_signed_powers(scope.sums[total].xreplace(self._linked))
                self._note_kinks(scope.sums[total], node)
        return expression

    def _note_kinks(self, expression: sympy.Expr, node: YamlNode) -> None:
        if expression.has(Magnitude, Sign):
            self._kinked.setdefault(expression, node)

    def _is_affine(
        self,
        forces: Mapping[str, sympy.Expr],
        groups: Mapping[str, tuple[str, ...]],
        sums: Mapping[sympy.Symbol, sympy.Expr],
        nodes: Mapping[str, YamlNode],
    ) -> bool:
        non_affine = {s: _non_affine_inputs(f, groups, sums, nodes[s]) for s, f in forces.items()}
        if not any(non_affine.values()):
            return True
        for state, force in forces.items():
            coupled = split_terms(force, sums)[1]
            for name in groups["inputs"] + groups["disturbances"]:
                if coupled.has(symbol(0, name)):
                    nodes[state].fail(f"{name} cannot share a term with neighbour_sum")
            for name in non_affine[state]:
                if self._limits[groups["inputs"].index(name)] is None:
                    nodes[state].fail(
                        f"the dynamics are not affine in the input {name}, "
                        "so it needs a range under `input_limits`"
                    )
        return False

    def _check_smooth(self, kind: Kind, other: Kind | None = None) -> None:
        """Check the expressions with no neighbour in them or, given `other`, those with one."""
        for expression, node in self._kinked.items():
            if any(v.name.startswith("1:") for v in expression.free_symbols) == bool(other):
                check_kinks(expression, node, kind, other)

    @property
    def checks_links(self) -> bool:
        return bool(self._kinked or any(self._relative))

    def check_link(self, agent: Agent, other: Agent, is_mutual: bool) -> None:
        """Refuse what is wrong only when an agent of this type hears that neighbour."""
        if agent.kind.relative_region:
            check_relative_region(self._node.child("relative_region"), agent, other, is_mutual)
        self._check_smooth(agent.kind, replace(other.kind, parameters=agent.parameters_of(other)))

    def kind(self, overrides: Mapping[str, Fraction]) -> Kind:
        values = self._defaults | dict(overrides)
        key = tuple(value.as_integer_ratio() for value in values.values())
        if key not in self._kinds:
            like = next(iter(self._kinds.values()), None) if self._is_one_family else None
            kind = replace(like, parameters=values) if like else self._new_kind(values)
            for gear in filter(None, (kind, kind.reverse)):
                self._mass.check(gear)
                self._check_smooth(gear)
            self._kinds[key] = kind
        return self._kinds[key]

    def _new_kind(self, values: Mapping[str, Fraction]) -> Kind:
        bounds = tuple(formula.value(values, UP) for formula in self._disturbances)
        for formula, bound in zip(self._disturbances, bounds, strict=True):
            if bound <= 0:
                formula.node.fail("the largest absolute value must be positive")
        kind = Kind(
            self.type,
            values,
            tuple(bounds_of(entry, values, DOWN, UP) for entry in self._region),
            tuple(bounds_of(entry, values, UP, DOWN) for entry in self._limits),
            bounds,
            relative_region=tuple(bounds_of(e, values, DOWN, UP) for e in self._relative)
            if any(self._relative)
            else (),
        )
        kind = self._with_gears(self._with_hardware(kind))
        return replace(kind, family=self._families.setdefault(family_key(kind), kind.family))

    def _with_hardware(self, kind: Kind) -> Kind:
        node, values, radius = self._node, kind.parameters, 0.0
        if not node.child("radius").is_empty:
            radius = float(Formula(node.child("radius"), tuple(values)).value(values))
            if radius <= 0:
                node.child("radius").fail("expected a positive number of metres")
        kind = replace(
            kind,
            timing=read_timing(self._root, node, values, self.type.drive is not None),
            channels=read_channels(node, kind),
            wheelbase=read_wheelbase(node, kind),
            radius=radius,
        )
        return replace(kind, quirks=read_quirks(self._sheet, kind))

    def _with_gears(self, kind: Kind) -> Kind:
        entry, states = self._node.child("rate_follows"), self.type.states
        if entry.is_empty:
            return kind
        if (name := normalise(entry.text())) not in states:
            entry.fail(unknown_name("state", name, states))
        bounds = kind.region[states.index(name)]
        if bounds is None or bounds[1] <= 0:
            entry.fail(f"{name} needs a range under `region` that holds positive speeds")
        return with_gears(kind, states.index(name))


def _non_affine_inputs(
    rate: sympy.Expr,
    groups: Mapping[str, tuple[str, ...]],
    sums: Mapping[sympy.Symbol, sympy.Expr],
    node: YamlNode,
) -> list[str]:
    """The inputs in which a rate is not affine. Refuses dynamics that no proof method covers."""
    driving = {name: symbol(0, name) for name in groups["inputs"] + groups["disturbances"]}
    non_affine = []
    roots = [p for p in rate.atoms(sympy.Pow) if not (p.exp.is_Integer and p.exp >= 0)]
    for name, variable in (*driving.items(), *(("neighbour_sum", total) for total in sums)):
        # sympy takes the derivative of sqrt(g^2)/g to be zero, which would hide its jump.
        if any(p.base.has(variable) for p in roots) and not rate.diff(variable).has(variable):
            node.fail(
                f"the dynamics jump, or have no value, as {name} changes; they must be smooth"
            )
    for name, variable in driving.items():
        if any(rate.has(total) and summand.has(variable) for total, summand in sums.items()):
            node.fail(f"{name} cannot stand inside neighbour_sum: only states couple agents")
        slope = rate.diff(variable)
        if slope.has(*driving.values()):
            if name in groups["disturbances"]:
                node.fail(
                    f"the dynamics are not affine in the disturbance {name}; "
                    "its factor may depend on the agent's own states only"
                )
            non_affine.append(name)
        if sums and slope.has(*sums):
            node.fail(f"the factor of {name} may depend on the agent's own states only")
    return non_affine
