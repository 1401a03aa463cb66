"""Models as Python objects. One built from sympy expressions is still a model file inside."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import sympy
import yaml
from sympy.printing.str import StrPrinter

from ccm_core import InputError
from ccm_core.internal import PathLike, write_text
from ccm_model.internal import FORMAT, Network
from ccm_planning.internal import load_network, parse_in_folder


def other(name: sympy.Symbol | str) -> sympy.Symbol:
    """A neighbour's state or parameter, for use inside `neighbour_sum`."""
    return sympy.Symbol(f"other.{name}")


def neighbour_sum(term: sympy.Expr) -> sympy.Expr:
    """The sum of `term` over an agent's neighbours."""
    return sympy.Function("neighbour_sum")(term)


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_Float(self, number: sympy.Float) -> str:  # noqa: N802
        return repr(float(number))

    def _print_Abs(self, value: sympy.Expr) -> str:  # noqa: N802
        return f"abs({self._print(value.args[0])})"

    def _print_Exp1(self, _: sympy.Expr) -> str:  # noqa: N802
        return "exp(1)"

    def _print_ImaginaryUnit(self, _: sympy.Expr) -> str:  # noqa: N802
        return "sqrt(-1)"


def _plain(value: Any) -> Any:
    """Nested lists and dicts of text and numbers."""
    if isinstance(value, sympy.Basic):
        return _Printer().doprint(value)
    if isinstance(value, Mapping):
        return {_plain(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray | sympy.MatrixBase):
        return [_plain(entry) for entry in value]
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if isinstance(value, float | np.floating) else str(value)
    if value is None or isinstance(value, str):
        return value
    raise InputError(f"a model cannot hold a value of type {type(value).__name__}")


class Model:
    """A network of agents. The keyword arguments are the keys of a model file.

    Names and expressions may be sympy objects. Raises `InputError` if the model is malformed.
    """

    def __init__(self, **keys: Any) -> None:
        document = _plain({"format": FORMAT, "name": "model", **keys})
        text = yaml.safe_dump(
            document, sort_keys=False, allow_unicode=True, default_flow_style=None
        )
        self._network = parse_in_folder(text, "the model")

    @classmethod
    def load(cls, path: PathLike) -> "Model":
        """Read a model file."""
        return model_of(load_network(path))

    def save(self, path: PathLike) -> None:
        """Write the model file."""
        write_text(path, self._network.text)

    def __repr__(self) -> str:
        return f"<Model {self._network.name}: {len(self._network.agents)} agents>"


def model_of(network: Network) -> Model:
    model = Model.__new__(Model)
    model._network = network
    return model


def network_in(model: Model | PathLike) -> Network:
    return model._network if isinstance(model, Model) else load_network(model)
