"""Elementary functions without calls or jumps, so that loops over them compile to SIMD code."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from mvpp._core.compiled import inline_kernel, intrinsic

# The first part of log 2 has trailing zeros, so its multiples are exact.
_LOG2_HIGH = 0.6931471803691238
_LOG2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXPM1_SERIES = tuple(1 / math.factorial(power) for power in range(13, 0, -1))
_ATANH_SERIES = tuple(1 / power for power in range(21, 0, -2))


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule, unrolled, for a tuple of coefficients with the highest power first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        point, values = arguments
        real = point.type
        multiply_add = builder.module.declare_intrinsic(
            "llvm.fmuladd", [real], ir.FunctionType(real, [real] * 3)
        )
        total = builder.extract_value(values, 0)
        for index in range(1, len(coefficients)):
            total = builder.call(multiply_add, [total, point, builder.extract_value(values, index)])
        return total

    return types.float64(types.float64, coefficients), generate


@intrinsic
def _reinterpret(_: Any, value: Any) -> Any:
    """The bits of a float as an integer, or the reverse."""
    target = types.int64 if value == types.float64 else types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return target(value), generate


@inline_kernel
def _split_exp(x: float) -> tuple[float, float]:
    """A power of two p and a small r with exp(x) = p (1 + r)."""
    shifted = x * (1 / math.log(2)) + _ROUNDER
    exponent = shifted - _ROUNDER
    rest = (x - exponent * _LOG2_HIGH) - exponent * _LOG2_LOW
    power = _reinterpret((_reinterpret(shifted) + 1023) << 52)
    return power, rest * polynomial(rest, _EXPM1_SERIES)


@inline_kernel
def exp(x: float) -> float:
    """exp(x); 0 below -708 and infinite above 709."""
    power, rest = _split_exp(x)
    value = power + power * rest
    value = 0.0 if x < -708.0 else value
    return math.inf if x > 709.0 else value


@inline_kernel
def expm1(x: float) -> float:
    power, rest = _split_exp(x)
    value = (power - 1.0) + power * rest
    value = -1.0 if x < -708.0 else value
    return math.inf if x > 709.0 else value


@inline_kernel
def log_ratio(s: float) -> float:
    """log((1 + s) / (1 - s)) for |s| < 0.172."""
    return 2.0 * s * polynomial(s * s, _ATANH_SERIES)


@inline_kernel
def log(x: float) -> float:
    """log(x); subnormal numbers count as about 1e-308."""
    bits = _reinterpret(x)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = _reinterpret(bits - (exponent << 52))
    power = _reinterpret(exponent + _ROUNDER_BITS) - _ROUNDER
    value = power * _LOG2_HIGH + (
        log_ratio((mantissa - 1.0) / (mantissa + 1.0)) + power * _LOG2_LOW
    )
    value = value if x < math.inf else x
    value = math.nan if x < 0.0 else value
    return -math.inf if x == 0.0 else value
