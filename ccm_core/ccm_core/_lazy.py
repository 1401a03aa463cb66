"""Exports that are imported at first use, so that light commands and nodes start fast."""

import ast
import inspect
import sys
from collections.abc import Callable
from typing import Any


def lazy_exports(module_name: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """`__getattr__` and `__dir__` for a module that imports its exports under `if TYPE_CHECKING:`.

    It reads those lines, so Python, mypy and import-linter all follow the same list.
    """
    module = sys.modules[module_name]
    homes = {
        alias.name: node.module
        for node in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(node, ast.ImportFrom) and node.module
        for alias in node.names
    }

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module_name!r} has no attribute {name!r}")
        value = getattr(__import__(homes[name], fromlist=[name]), name)
        setattr(module, name, value)
        return value

    return find, lambda: sorted({*vars(module), *homes})
