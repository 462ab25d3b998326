"""A SIMD number for kernels, which lets them score `LANES` cases at once.

Loops over 50 members or 5 dims are too short for the compiler to vectorise well. So `gather`
puts the cases on the last axis, and a kernel then does to `load(block, i)` what it would do to
one float. Lanes never mix: a case's score does not depend on its neighbours, not even by rounding.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from mvpp._core.arrays import Array
from mvpp._core.compiled import inline_kernel, inner_kernel, intrinsic

LANES = 16

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ZERO, _ONE = _VECTOR([0.0] * LANES), _VECTOR([1.0] * LANES)


class _Lanes(types.Type):
    """`LANES` floats in registers, with `+`, `-`, `*` and the functions of this module."""


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes("mvpp.lanes")


@inline_kernel
def case_in(lane: int, first: int, n_cases: int) -> Any:
    """Unsigned, which spares the test for a negative index."""
    return np.uint64(min(first + lane, n_cases - 1))


@inner_kernel
def gather(obs: Array, members: Array, first: int, block: Array) -> None:
    """Copy the cases from `first` on into `block`, `(member + 1, dim, lane)`, observations last.

    Lanes beyond the last case repeat it.
    """
    n_cases, n_dims, n_members = members.shape
    for dim in range(n_dims):
        for member in range(n_members):
            for lane in range(LANES):  # innermost, as scattered writes cost more than reads
                block[member, dim, lane] = members[case_in(lane, first, n_cases), dim, member]
        for lane in range(LANES):
            block[n_members, dim, lane] = obs[case_in(lane, first, n_cases), dim]


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    offset = builder.mul(arguments[1], arguments[1].type(LANES))
    return builder.bitcast(builder.gep(array.data, [offset]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """`array.reshape(-1, LANES)[row]` of a contiguous float64 array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """The inverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _lanes), generate


@intrinsic
def repeat(_: Any, number: Any) -> Any:
    """`number` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return vector

    return _lanes(types.float64), generate


def _unary(instruction: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return instruction(builder, *arguments)

    return intrinsic(lambda _, x: (_lanes(_lanes), generate))


def _binary(instruction: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return instruction(builder, *arguments)

    return intrinsic(lambda _, x, y: (_lanes(_lanes, _lanes), generate))


def _llvm_function(name: str) -> Callable[..., Any]:
    def call(builder: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
        full_name = f"llvm.{name}.v{LANES}f64"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, full_name), arguments
        )

    return call


def _define_operator(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def infer(context: Any) -> Any:
        return lambda x, y: _lanes if x == y == _lanes else None

    @lower_builtin(operation, _Lanes, _Lanes)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])


_define_operator(operator.add, "fadd")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")

absolute = _unary(_llvm_function("fabs"))
sqrt = _unary(_llvm_function("sqrt"))
power = _binary(_llvm_function("pow"))
# One instruction each, at the price of not passing a NaN on.
minimum = _binary(lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y))
maximum = _binary(lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))
# 1 where x < y, and 0 elsewhere.
is_less = _binary(
    lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), _ONE, _ZERO)
)
