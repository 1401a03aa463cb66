"""The sympy symbols of a model. Each belongs to the agent in some slot, or is the time."""

import sympy

TIME = sympy.Symbol("time")


def symbol(slot: int, name: str) -> sympy.Symbol:
    """The symbol of a name that belongs to the agent in `slot`: 0 is itself, 1 a neighbour."""
    return sympy.Symbol(f"{slot}:{name}")


def split_symbol(variable: sympy.Symbol) -> tuple[int, str]:
    slot, _, name = variable.name.partition(":")
    return int(slot), name


def move(expression: sympy.Expr, slots: tuple[int, ...]) -> sympy.Expr:
    """Rename the symbols of slot k to those of slots[k]."""
    renamed = {}
    for variable in expression.free_symbols:
        slot, name = split_symbol(variable)
        renamed[variable] = symbol(slots[slot], name)
    return expression.xreplace(renamed)
