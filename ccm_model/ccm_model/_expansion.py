"""A model file with each `base` written out."""

import re
from typing import Any

import yaml

from ccm_model._file.base import expanded_type
from ccm_model._file.yaml_tree import read_document
from ccm_model._network import Network

_NUMBER = re.compile(r"[-+]?(0|[1-9]\d*)(\.\d*)?([eE][-+]?\d+)?")


class _Dumper(yaml.SafeDumper):
    """ccm reads every value as text. Other readers need quotes on all but plain numbers."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        if kind is yaml.ScalarNode and _NUMBER.fullmatch(value):
            return self.DEFAULT_SCALAR_TAG
        return super().resolve(kind, value, implicit)  # type: ignore[no-untyped-call]


def expanded_text(network: Network) -> str:
    root = read_document(network.text, network.name)
    nodes = root.child("types").mapping("name")
    types = {name: expanded_type(node).plain() for name, node in nodes.items()}
    document = {"name": network.name, "rate": str(float(network.rate))}
    document |= {key: value for key, value in root.plain().items() if value is not None}
    return yaml.dump(
        document | {"types": types},
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=100,
    )
