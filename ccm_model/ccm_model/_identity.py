"""A model's identity, which comes from what its file says and not from how it is written.

Designs and saved shares keep it, so it rests on the file's own keys alone. A digest of the
`Network` would change with sympy's version, and with each new default.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Context
from functools import lru_cache
from typing import Any

from ccm_core.internal import DesignData, size_limits, text_id_of
from ccm_model._file.yaml_tree import normalise, read_document

_LABELS = ("name", "format")  # keys of the model that change nothing in it
_NAMES_IN_A_FILE = ("topic", "robot", "columns")  # keys of a reference, where 01 is not 1
_TOKEN = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?)|(\w+|\*\*|\S)")
_SPELLINGS = {"**": "^", "neighbors": "neighbours", "neighbor_sum": "neighbour_sum"}
_EXACT = Context(prec=size_limits.NUMBER_CHARACTERS)  # rounds no number that a model may have


def _formula(text: str) -> str:
    return " ".join(
        str(_EXACT.create_decimal(number).normalize(_EXACT))
        if number
        else _SPELLINGS.get(word, word)
        for number, word in _TOKEN.findall(normalise(text))
    )


def _meaning(value: Any, path: tuple[str, ...], files: Mapping[str, str]) -> Any:
    """`path` has the keys that lead to the value."""
    own = path[{"fleet": 1, "agents": 2, "types": 2}.get(path[0], 0) :]  # below an agent or a type
    if own == ("reference",) and isinstance(value, str):
        value = {"file": value}
    if isinstance(value, dict):
        pairs = [
            (key if own else _SPELLINGS.get(key, key), _meaning(entry, (*path, key), files))
            for key, entry in value.items()
            if entry is not None
        ]
        return pairs if own == ("mass_matrix",) else dict(pairs)  # its keys order its columns
    if isinstance(value, list):
        elements = [_meaning(element, path, files) for element in value]
        return sorted(elements, key=str) if own in (("neighbours",), ("neighbors",)) else elements
    if own == ("reference", "file"):  # a fleet's pattern names all the files, in their order
        return files.get(value) or list(files.values())
    is_name = len(own) > 1 and own[0] == "reference" and own[1] in _NAMES_IN_A_FILE
    return value if value is None or (is_name and own[-1] != "scale") else _formula(value)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


@lru_cache(maxsize=2)
def _identity(text: str, files: tuple[tuple[str, str], ...]) -> str:
    keys = {key: node.plain() for key, node in read_document(text, "the model").mapping().items()}
    contents = {name: _digest(rows.rstrip().splitlines()) for name, rows in files}
    given = (key for key in keys if key not in _LABELS and keys[key] is not None)
    return _digest({key: _meaning(keys[key], (key,), contents) for key in given})


def model_id_of(text: str, files: Mapping[str, str]) -> str:
    """A digest by which a plan and a share show that they come from the same model."""
    return _identity(text, tuple(files.items()))


def identified(content: DesignData) -> DesignData:
    """The design with its model's identity, which a robot cannot work out for itself."""
    model = content.model_text, content.model_files
    return replace(content, model_ids=(text_id_of(*model), model_id_of(*model)))
