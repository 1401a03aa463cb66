"""Reading a reference's `columns` key, which says what the columns of its file mean."""

from ccm_core.internal import shorten, unknown_name
from ccm_model._file.formula import Formula
from ccm_model._file.references.units import split_unit, unit_of
from ccm_model._file.yaml_tree import YamlNode, normalise
from ccm_model._network import AgentType, ColumnMapping

_QUANTITIES = (
    *("t", "x", "y", "z", "roll", "pitch", "yaw", "qx", "qy", "qz", "qw"),
    *("speed", "robot", "ignore"),
)
_SKIPPED = "_"


def _unit(node: YamlNode, text: str) -> str:
    if text and not unit_of(text):
        node.fail(f"unknown unit {shorten(text)}; give one such as ms, cm or deg, or a `scale`")
    return text


def _entry(meaning: str, node: YamlNode) -> ColumnMapping:
    if node.is_text or node.is_empty:
        name, stated = split_unit(text := normalise(node.text()))
        if unit_of(stated):
            return ColumnMapping(meaning, name, stated)
        return ColumnMapping(meaning, text)
    node.mapping(valid=("column", "unit", "scale"))
    column, unit, scale = map(node.child, ("column", "unit", "scale"))
    factor = 1.0 if scale.is_empty else float(Formula(scale).value())
    if factor == 0 or (meaning == "t" and factor < 0):
        scale.fail("expected a positive number" if meaning == "t" else "it cannot be zero")
    return ColumnMapping(
        meaning,
        "" if column.is_empty else normalise(column.text()),
        "" if unit.is_empty else _unit(unit, normalise(unit.text())),
        factor,
    )


def read_columns(node: YamlNode, agent_type: AgentType) -> tuple[ColumnMapping, ...]:
    """Read a mapping from meanings to columns, or a list of each column's meaning."""
    valid = tuple(dict.fromkeys((*agent_type.states, *agent_type.inputs, *_QUANTITIES)))
    entries: list[ColumnMapping] = []
    for number, element in enumerate(node.elements() if node.is_list else (), 1):
        name, unit = split_unit(normalise(element.text()))
        name = "ignore" if name == _SKIPPED else name
        if name not in valid:
            element.fail(unknown_name("meaning of a column", name, (*valid, _SKIPPED)))
        if name != "ignore" and name in (entry.meaning for entry in entries):
            element.fail(f"{name} is listed twice")
        entries.append(ColumnMapping(name, str(number), _unit(element, unit)))
    for name, entry in ({} if node.is_list else node.mapping("meaning of a column", valid)).items():
        if name == "ignore":
            ignored = entry.elements() if entry.is_list else [entry]
            entries += [ColumnMapping(name, normalise(element.text())) for element in ignored]
        else:
            entries.append(_entry(name, entry))
    return tuple(entries)
