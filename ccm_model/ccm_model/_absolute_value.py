"""abs and its derivative for real arguments; sympy's own take every symbol to be complex."""

from typing import Any

import numpy as np
import sympy


class Magnitude(sympy.Function):  # type: ignore[misc]
    """|g|, whose derivative is Sign(g) g'."""

    nargs = 1
    _imp_ = staticmethod(np.abs)

    @classmethod
    def eval(cls, argument: sympy.Expr) -> sympy.Expr | None:
        if argument.is_number and (sign := Sign(argument)).is_Number:
            return sign * argument
        if isinstance(argument, Magnitude):
            return argument
        return cls(-argument) if argument.could_extract_minus_sign() else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return Sign(self.args[0])

    def _eval_evalf(self, precision: int) -> sympy.Expr | None:
        return abs(self.args[0]._evalf(precision)) if self.is_number else None

    def _sympystr(self, printer: Any) -> str:
        return f"abs({printer.doprint(self.args[0])})"


class Sign(sympy.Function):  # type: ignore[misc]
    """-1, 0 or 1. Its derivative is taken as 0, which is true except where it jumps."""

    nargs = 1
    _imp_ = staticmethod(np.sign)

    @classmethod
    def eval(cls, argument: sympy.Expr) -> sympy.Expr | None:
        if argument is sympy.nan:
            return argument
        if argument.is_number:
            if argument.is_zero:
                return sympy.S.Zero
            if argument.is_extended_positive or argument.is_extended_negative:
                return sympy.S.One if argument.is_extended_positive else sympy.S.NegativeOne
            return None
        return -cls(-argument) if argument.could_extract_minus_sign() else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero

    def _sympystr(self, printer: Any) -> str:
        return f"sign({printer.doprint(self.args[0])})"
