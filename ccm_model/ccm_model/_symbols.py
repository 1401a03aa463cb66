"""The sympy symbols of a model: the time, and each agent's states, inputs and parameters.

A slot is an agent's index among those in one expression: 0 is the agent itself, 1 a neighbour.
"""

import sympy

TIME = sympy.Symbol("time")


def symbol(slot: int, name: str) -> sympy.Symbol:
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
