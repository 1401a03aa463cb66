"""SIMD numbers: one value ("lane") for each of several quadrature nodes, in vector registers.

Loops over an agent's few states are too short for a compiler to vectorise, and their counts are
not known to it. So the nodes are the innermost loop, and every operation here does LANES of them.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ccm_core.internal import Array

LANES = 8  # doubles in one vector
Lanes: TypeAlias = Any
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
_FAST_MATH = ("contract", "nsz")  # allow fused multiply-add, and ignore the sign of zero


class _LanesType(types.Type):  # type: ignore[misc]
    """Numba's type for a vector of lanes, or for a pointer to such vectors."""

    def __init__(self, name: str, machine_type: Any) -> None:
        super().__init__(name)
        self.machine_type = machine_type


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, kind.machine_type)


_NUMBER = _LanesType("ccm_lanes", _VECTOR)
_POINTER = _LanesType("ccm_lanes_pointer", _VECTOR.as_pointer())


def aligned_zeros(count: int) -> Array:
    """An array of zeros that starts at an address from which vectors load fastest."""
    space = np.zeros(count + LANES)
    return space[-(space.ctypes.data // 8) % LANES :][:count]


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    indices = ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    return builder.shuffle_vector(vector, vector, indices)


def _as_lanes(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    return _shuffled(builder, builder.insert_element(_VECTOR(None), value, _INDEX(0)), [0] * LANES)


def _define_arithmetic(operation: Any, instruction: str) -> None:
    """Define an operator between two vectors, and between a vector and a double."""
    pairs = (_NUMBER, _NUMBER), (_NUMBER, types.float64), (types.float64, _NUMBER)

    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        operands = (_as_lanes(builder, argument) for argument in arguments)
        return getattr(builder, instruction)(*operands, flags=_FAST_MATH)

    type_callable(operation)(lambda _: lambda a, b: _NUMBER if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(operation, *pair)(build)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_arithmetic(getattr(operator, _name), _instruction)
    _define_arithmetic(getattr(operator, f"i{_name}"), _instruction)

type_callable(operator.getitem)(lambda _: lambda p, _k: _NUMBER if p == _POINTER else None)
type_callable(operator.setitem)(lambda _: lambda p, _k, _x: types.none if p == _POINTER else None)


@lower_builtin(operator.getitem, _POINTER, types.Integer)  # type: ignore[untyped-decorator]
def _load(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.load(builder.gep(arguments[0], [arguments[1]]), align=8)


@lower_builtin(operator.setitem, _POINTER, types.Integer, _NUMBER)  # type: ignore[untyped-decorator]
@lower_builtin(operator.setitem, _POINTER, types.Integer, types.float64)  # type: ignore[untyped-decorator]
def _store(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    pointer, index, value = arguments
    builder.store(_as_lanes(builder, value), builder.gep(pointer, [index]), align=8)
    return context.get_dummy_value()


@intrinsic  # type: ignore[untyped-decorator]
def at(_typing: Any, source: Any, offset: Any) -> Any:
    """A pointer `offset` elements into a contiguous array, or past another pointer.

    It also keeps the loops of the routine that calls it as they are written. They are so short
    that unrolling them costs time, both to compile and to run.
    """

    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        start = arguments[0]
        if isinstance(source, types.Array):
            start = cgutils.create_struct_proxy(source)(context, builder, value=start).data
        return builder.gep(start, [arguments[1]])

    result = source if source == _POINTER else types.CPointer(source.dtype)
    return result(source, types.int64), build


def _unary(result: Any, build: Callable[[Any, Any], Any]) -> Any:
    def typed(_typing: Any, value: Any) -> Any:
        return result(value), lambda _context, builder, _signature, given: build(builder, *given)

    return intrinsic(typed)


def _choice(build: Callable[[Any, Any], Any]) -> Any:
    """A lane-wise selection. `build` gives a, b, c and d; the result is c if a < b, else d."""

    def lower(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first, second = (_as_lanes(builder, argument) for argument in arguments)
        low, high, *choices = build(first, second)
        return builder.select(builder.fcmp_ordered("<", low, high), *choices)

    def typed(_typing: Any, first: Any, second: Any) -> Any:
        return _NUMBER(first, second), lower

    return intrinsic(typed)


def _total(builder: Any, vector: Any) -> Any:
    while (half := vector.type.count // 2) > 0:
        parts = (_shuffled(builder, vector, [*range(k, k + half)]) for k in (0, half))
        vector = builder.fadd(*parts)
    return builder.extract_element(vector, _INDEX(0))


def _magnitude(builder: Any, vector: Any) -> Any:
    bits = ir.VectorType(ir.IntType(64), LANES)
    unsigned = builder.and_(builder.bitcast(vector, bits), bits([2**63 - 1] * LANES))
    return builder.bitcast(unsigned, _VECTOR)


lanes_at = _unary(_POINTER, lambda builder, p: builder.bitcast(p, _POINTER.machine_type))
"""Casts a pointer to doubles to a pointer to vectors; `doubles_at` casts it back."""
doubles_at = _unary(
    types.CPointer(types.float64),
    lambda builder, p: builder.bitcast(p, ir.DoubleType().as_pointer()),
)
broadcast = _unary(_NUMBER, _as_lanes)  # puts one double in every lane
total = _unary(types.float64, _total)
magnitude = _unary(_NUMBER, _magnitude)
below = _choice(lambda a, b: (a, b, _VECTOR([1.0] * LANES), _VECTOR([0.0] * LANES)))
"""1 where the first is less than the second, and else 0."""
larger = _choice(lambda a, b: (a, b, b, a))
smaller = _choice(lambda a, b: (b, a, b, a))  # both keep a NaN in their first argument
