"""What a file imports, read from its source."""

import ast


def imported_names(path):
    """In full: `from a.b import c` gives "a.b.c"."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)
