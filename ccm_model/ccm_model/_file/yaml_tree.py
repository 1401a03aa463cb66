"""YAML as a tree of text with line numbers.

Every scalar stays text, so `on`, `no` and `1e-3` mean what the schema says, not what YAML 1.1
guesses. No tag constructs anything.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, TypeAlias

import yaml

from ccm_core import InputError
from ccm_core.internal import UNDECODABLE, shorten, size_limits, unknown_name

_Value: TypeAlias = "str | list[_RawNode] | dict[str, _RawNode] | None"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_SPELLINGS = {"neighbors": "neighbours"}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_ODD_SPACE = re.compile("[\xa0\u2000-\u200a\u2028\u2029\u202f\u3000]")
_DECIMAL_COMMA = re.compile(r"\d,\d[^,]*$")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")


@dataclass
class _RawNode:
    value: _Value
    line: int
    size: int = 1


class YamlNode:
    """A value in a model file, with its line and its key path for error messages."""

    def __init__(self, raw: _RawNode, origin: str, path: str) -> None:
        self._raw, self._origin, self._path = raw, origin, path

    @property
    def place(self) -> str:
        return f"{self._origin}:{self._raw.line}" + (f": {self._path}" if self._path else "")

    @property
    def is_text(self) -> bool:
        return isinstance(self._raw.value, str)

    @property
    def is_list(self) -> bool:
        return isinstance(self._raw.value, list)

    @property
    def is_empty(self) -> bool:
        return self._raw.value is None

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self.place}: {problem}")

    def text(self) -> str:
        if not isinstance(self._raw.value, str):
            self.fail("a value is missing" if self.is_empty else "expected a single value")
        return self._raw.value

    def elements(self) -> list["YamlNode"]:
        if self.is_empty:
            return []
        if not isinstance(self._raw.value, list):
            self.fail("expected a list such as [a, b]")
        return [YamlNode(raw, self._origin, self._path) for raw in self._raw.value]

    def mapping(
        self, kind: str = "key", valid: Collection[str] | None = None
    ) -> dict[str, "YamlNode"]:
        """The entries, whose keys must be among `valid` if that is given."""
        if self.is_empty:
            return {}
        if not isinstance(self._raw.value, dict):
            self.fail("expected `key: value` entries")
        entries: dict[str, YamlNode] = {}
        for written, raw in self._raw.value.items():
            key = _SPELLINGS.get(written, written) if kind == "key" else written
            node = YamlNode(raw, self._origin, f"{self._path}.{key[:60]}".lstrip("."))
            if valid is not None and key not in valid:
                node.fail(unknown_name(kind, key, valid))
            if key in entries:
                node.fail(f"duplicate key {shorten(key)}")
            entries[key] = node
        return entries

    def child(self, key: str) -> "YamlNode":
        """The entry `key`, or an empty node on this line if there is none."""
        path = f"{self._path}.{key}".lstrip(".")
        return self.mapping().get(key, YamlNode(_RawNode(None, self._raw.line), self._origin, path))

    def require(self, key: str) -> "YamlNode":
        if self.child(key).is_empty:
            self.fail(f"'{key}' is missing")
        return self.child(key)

    def replacing(self, key: str, entries: Mapping[str, Any]) -> "YamlNode":
        """A copy in which `entries` (text, lists and dicts) replace `key`, on that key's line."""
        assert isinstance(self._raw.value, dict)
        line = self._raw.value[key].line

        def raw(value: Any) -> _RawNode:
            if isinstance(value, dict):
                return _RawNode({name: raw(entry) for name, entry in value.items()}, line)
            return _RawNode([*map(raw, value)] if isinstance(value, list) else value, line)

        kept = {name: entry for name, entry in self._raw.value.items() if name != key}
        added = {name: raw(entry) for name, entry in entries.items()}
        return YamlNode(_RawNode(added | kept | added, self._raw.line), self._origin, self._path)

    def plain(self) -> Any:
        """The value as plain text, lists and dicts."""
        if isinstance(self._raw.value, dict):
            return {name: entry.plain() for name, entry in self.mapping("name").items()}
        return [entry.plain() for entry in self.elements()] if self.is_list else self._raw.value


def normalise(name: str) -> str:
    """One spelling for letters that look alike, such as the micro sign and Greek mu."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name)


def read_document(text: str, origin: str) -> YamlNode:
    """Parse one YAML document within the limits on size, nesting and alias expansion."""
    if len(text) > size_limits.MODEL_BYTES:
        raise InputError(f"{origin}: over the limit of {size_limits.MODEL_BYTES // 2**20} MiB")
    if unprintable := _UNPRINTABLE.search(text):
        line = text.count("\n", 0, unprintable.start()) + 1
        raise InputError(f"{origin}:{line}: a control character; is this a text file?")
    text = _INVISIBLE.sub("", _ODD_SPACE.sub(" ", text))
    text = re.sub(r"(?<![ \t])[ \t]+$", "", text, flags=re.MULTILINE)
    try:
        return YamlNode(_TreeBuilder(text, origin).document(), origin, "")
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe(error, text, origin)) from None


def _describe(error: yaml.MarkedYAMLError, text: str, origin: str) -> str:
    lines = text.split("\n")
    index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    if re.match(r" *\t", lines[index]):
        return f"{origin}:{index + 1}: a tab indents this line; YAML needs spaces"
    begun = (
        f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
    )
    return f"{origin}:{index + 1}: not valid YAML: {error.problem}{begun}"


class _TreeBuilder:
    """Builds the tree from PyYAML's events, and enforces the size limits as it goes."""

    def __init__(self, text: str, origin: str) -> None:
        self._events: Iterator[yaml.Event] = yaml.parse(text, Loader=_LOADER)
        self._origin = origin
        self._anchors: dict[str, _RawNode] = {}
        self._count = 0

    def _fail(self, line: int, problem: str) -> NoReturn:
        raise InputError(f"{self._origin}:{line}: {problem}")

    def document(self) -> _RawNode:
        roots = [
            self._node(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent)
        ]
        roots = [root for root in roots if root.value is not None]
        if not roots:
            self._fail(1, "the file is empty")
        if len(roots) > 1:
            self._fail(roots[1].line, "a second YAML document; a model file holds one")
        return roots[0]

    def _node(self, event: yaml.NodeEvent, depth: int) -> _RawNode:
        line = event.start_mark.line + 1 if event.start_mark else 1
        if depth > size_limits.NESTING:
            self._fail(line, f"nested deeper than the limit of {size_limits.NESTING}")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                self._fail(line, f"the alias *{event.anchor} has no anchor before it")
            target = self._anchors[event.anchor]
            self._count_nodes(target.size, line)
            return _RawNode(target.value, line, target.size)
        before = self._count
        self._count_nodes(1, line)
        if getattr(event, "tag", None) not in (None, "!"):
            self._fail(line, "YAML tags are not allowed")
        raw = _RawNode(self._value(event, line, depth), line)
        raw.size = self._count - before
        if event.anchor:
            self._anchors[event.anchor] = raw
        return raw

    def _count_nodes(self, nodes: int, line: int) -> None:
        self._count += nodes
        if self._count > size_limits.YAML_NODES:
            limit = size_limits.YAML_NODES
            self._fail(line, f"over the limit of {limit:,} values, aliases expanded")

    def _value(self, event: yaml.NodeEvent, line: int, depth: int) -> _Value:
        if isinstance(event, yaml.ScalarEvent):
            if UNDECODABLE in event.value:
                self._fail(line, "a character that is not UTF-8; save the file as UTF-8")
            self._count_nodes(len(event.value) // 20, line)
            return None if not event.style and event.value in ("", "~", "null") else event.value
        children = []
        while isinstance(child := next(self._events), yaml.NodeEvent):
            children.append(self._node(child, depth + 1))
        return children if isinstance(event, yaml.SequenceStartEvent) else self._pairs(children)

    def _pairs(self, children: list[_RawNode]) -> dict[str, _RawNode]:
        own: dict[str, _RawNode] = {}
        merged: dict[str, _RawNode] = {}
        for before, key, value in zip(
            [None, *children[1::2]], children[::2], children[1::2], strict=False
        ):
            if not isinstance(key.value, str):
                self._fail(key.line, "a key must be a name")
            name = normalise(key.value)
            if before and value.value is None and _DECIMAL_COMMA.search(f"{before.value},{name}"):
                self._fail(key.line, f"decimals take a point: write {before.value}.{name}")
            if name == "<<":
                for part in value.value if isinstance(value.value, list) else [value]:
                    if not isinstance(part.value, dict):
                        self._fail(key.line, "`<<` merges `key: value` entries only")
                    merged = part.value | merged
            elif name in own:
                self._fail(
                    key.line, f"duplicate key {shorten(name)}, first on line {own[name].line}"
                )
            else:
                own[name] = _RawNode(value.value, key.line, value.size)
        return merged | own
