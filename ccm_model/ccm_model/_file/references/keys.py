"""The keys of a `reference`."""

import re
from collections.abc import Mapping
from fractions import Fraction

import sympy

from ccm_core.internal import ROLES
from ccm_model._file.expression import Scope, parse_expression
from ccm_model._file.formula import Formula
from ccm_model._file.references.columns import read_columns
from ccm_model._file.references.guidance import read_guided
from ccm_model._file.yaml_tree import YamlNode
from ccm_model._network import FileSelection, Kind, Reference
from ccm_model._symbols import TIME, split_symbol

PATH_KEYS = ("tolerance", "laps", "offset", "columns", "topic", "robot")
REFERENCE_KEYS = ("initial", "inputs", "states", "file", *PATH_KEYS, *ROLES, "gap")
_MAX_LAPS = 1000  # of a closed path
_INDEX = re.compile(r"\{i(?: ?([+-]) ?([0-9]{1,9}))?\}")


def reference_initial(agent: YamlNode) -> YamlNode:
    reference = agent.child("reference")
    return agent.child("reference initial") if reference.is_text else reference.child("initial")


def read_reference(
    node: YamlNode,
    kind: Kind,
    initial: tuple[float, ...],
    start: Mapping[str, Fraction],
    names: Mapping[str, int],
) -> Reference:
    """Read one agent's `reference`. In a fleet, `names` gives its number i and the count n."""
    if node.is_empty and kind.type.has_data_sheet:
        pose = dict(zip(kind.type.states[:3], initial, strict=False))
        return Reference(node.place, pose, awaits_path=True)
    if node.is_empty:
        return Reference(node.place)
    indices = {name: Fraction(value) for name, value in names.items()}
    if node.is_text:
        return Reference(node.place, file=_name(node, indices))
    keys = set(node.mapping(valid=REFERENCE_KEYS))
    for role in (role for role in ROLES if role in keys):
        return read_guided(node, role, kind, initial, indices)
    if "gap" in keys:
        node.child("gap").fail("this is for a reference with `follow`")
    if len(keys & {"states", "file"}) + bool(keys & {"initial", "inputs"}) > 1:
        node.fail("give one of: 'initial' with 'inputs'; 'states'; 'file'")
    if "file" in keys:
        return _read_path(node, kind, indices)
    for key in keys & set(PATH_KEYS):
        node.child(key).fail("this is for a reference with a `file`")
    parameters = {split_symbol(variable)[1]: value for variable, value in kind.values(0).items()}
    scope = Scope({**{n: sympy.Integer(v) for n, v in names.items()}, **parameters, "t": TIME})

    def functions(key: str, label: str, valid: tuple[str, ...]) -> dict[str, sympy.Expr]:
        entries = node.child(key).mapping(label, valid)
        return {name: parse_expression(e.text(), scope, e.place) for name, e in entries.items()}

    return Reference(
        node.place,
        {state: float(value) for state, value in start.items()},
        functions("inputs", "input", kind.type.inputs),
        functions("states", "state", kind.type.states),
    )


def _name(node: YamlNode, indices: Mapping[str, Fraction]) -> str:
    """In a fleet, {i} or {i-1} stands for the agent's number."""

    def number(found: re.Match[str]) -> str:
        return str(indices["i"] + int(found[1] + found[2] if found[1] else 0))

    return _INDEX.sub(number, node.text()) if indices else node.text()


def _read_path(node: YamlNode, kind: Kind, indices: Mapping[str, Fraction]) -> Reference:
    def number(entry: YamlNode, default: float) -> float:
        return default if entry.is_empty else float(Formula(entry, tuple(indices)).value(indices))

    tolerance, laps, offset, columns, *names = map(node.child, PATH_KEYS)
    if not number(tolerance, 1) > 0:
        tolerance.fail("expected a positive distance")
    if number(laps, 1) % 1 or not 1 <= number(laps, 1) <= _MAX_LAPS:
        laps.fail(f"expected a whole number from 1 to {_MAX_LAPS:,}")
    offset.mapping(valid=("ahead", "left"))
    topic, robot = (None if name.is_empty else _name(name, indices) for name in names)
    return Reference(
        node.place,
        file=_name(node.child("file"), indices),
        tolerance=number(tolerance, 0) or None,
        laps=int(number(laps, 1)),
        offset=(number(offset.child("ahead"), 0), number(offset.child("left"), 0)),
        choice=FileSelection(topic, robot, read_columns(columns, kind.type)),
    )
