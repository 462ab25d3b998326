"""Finding the covariate with the largest product with a gradient, for several gradients at once.

With many covariates the time goes into these products. So all are first taken in 16-bit integers,
each covariate being read once for all gradients. Only those that rounding could have kept from
being the largest are taken again in double precision, which makes the choice exact.
"""

import math
from itertools import product
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from mvpp._core.arrays import Array, Flags, aligned_zeros
from mvpp._core.compiled import inner_kernel, inner_vector_kernel, intrinsic

Rounded = NDArray[np.int16]
Products = NDArray[np.int32]

# The length of a rounded vector. The product of two then fits into 32 bits.
_LENGTH = 32767.0
# A tile of so many rows, gradients and cases fills the registers of a processor with AVX-512.
_TILE_ROWS, _TILE_GRADIENTS, _TILE_CASES = 4, 5, 32
_ROWS_IN_CACHE = 32
# A gradient's summary: its sum, and the unit and largest error of its integer products.
_SUM, _UNIT, _ERROR = range(3)


def _padded(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def rounded_rows(rows: Array) -> tuple[Rounded, float]:
    """Rows of length at most 1 as integers, and the furthest that rounding moved one of them.

    Zeros fill up the last tiles.
    """
    (n_rows, n_cases), moved = rows.shape, 0.0
    rounded = aligned_zeros((_padded(n_rows, _TILE_ROWS), _padded(n_cases, _TILE_CASES)), np.int16)
    for start in range(0, n_rows, _ROWS_IN_CACHE):
        block = rows[start : start + _ROWS_IN_CACHE] * _LENGTH
        rounded[start : start + len(block), :n_cases] = nearest = np.rint(block)
        block -= nearest
        moved = max(moved, np.einsum("ij,ij->i", block, block).max())
    return rounded, math.sqrt(moved) / _LENGTH


def screening_room(rounded: Rounded, n_gradients: int) -> tuple[Rounded, Array, Products]:
    """Arrays for so many rounded gradients, their summaries, and their products with the rows."""
    count = _padded(n_gradients, _TILE_GRADIENTS)
    gradients = aligned_zeros((count, rounded.shape[1]), np.int16)
    return gradients, np.zeros((count, 3)), np.zeros((count, len(rounded)), np.int32)


@inner_vector_kernel
def round_gradient(gradient: Array, rows_moved: float, rounded: Rounded, summary: Array) -> None:
    """Fill `rounded`, and `summary` with what `steepest` needs to know of it."""
    total = squares = moved = 0.0
    for i in range(len(gradient)):
        total += gradient[i]
        squares += gradient[i] * gradient[i]
    length = math.sqrt(squares) + 1e-300
    factor = _LENGTH / length
    for i in range(len(gradient)):
        nearest = np.rint(gradient[i] * factor)
        rounded[i] = np.int32(nearest)
        moved += (gradient[i] * factor - nearest) * (gradient[i] * factor - nearest)
    summary[_SUM], summary[_UNIT] = total, length / (_LENGTH * _LENGTH)
    # By the Cauchy-Schwarz inequality, with a margin for this calculation's own rounding.
    summary[_ERROR] = length * (rows_moved + math.sqrt(moved) / _LENGTH * (1 + rows_moved) + 1e-12)


@inner_kernel
def screen(rows: Rounded, gradients: Rounded, wanted: Flags, products: Products) -> None:
    """Fill `products`, `(gradient, row)`, at least for the `wanted` gradients."""
    for start in range(0, len(rows), _ROWS_IN_CACHE):
        done = 0
        for gradient in range(len(wanted)):
            if wanted[gradient] and gradient >= done:
                first = gradient - gradient % _TILE_GRADIENTS
                for row in range(start, min(start + _ROWS_IN_CACHE, len(rows)), _TILE_ROWS):
                    _multiply_tile(rows, row, gradients, first, products)
                done = first + _TILE_GRADIENTS


@inner_vector_kernel
def steepest(
    rows: Array, shifts: Array, scales: Array, gradient: Array, summary: Array, products: Products
) -> tuple[int, float]:
    """The first of the shifted and scaled rows with the largest product, and that product."""
    total, unit, error = summary[_SUM], summary[_UNIT], summary[_ERROR]
    likely, largest = 0, 0.0
    for row in range(len(rows)):
        size = abs(products[row] * unit - shifts[row] * total) * scales[row]
        if size > largest:
            likely, largest = row, size
    best, best_slope = 0, 0.0
    # The likely winner goes first, so that few others stay in the race.
    for position in range(-1, len(rows)):
        row = likely if position < 0 else position
        at_most = (abs(products[row] * unit - shifts[row] * total) + error) * scales[row]
        if at_most >= abs(best_slope) and position != likely:
            slope, values, shift = 0.0, rows[row], shifts[row]
            for i in range(len(gradient)):
                slope += (values[i] - shift) * gradient[i]
            slope *= scales[row]
            if abs(slope) > abs(best_slope) or (abs(slope) == abs(best_slope) and row < best):
                best, best_slope = row, slope
    return best, best_slope


@intrinsic
def _multiply_tile(
    _: Any, rows: Any, first_row: Any, gradients: Any, first_gradient: Any, products: Any
) -> Any:
    """The products of one tile. The compiler does not find these instructions from loops."""
    kinds = (rows, types.intp, gradients, types.intp, products)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        arrays = [context.make_array(kinds[i])(context, builder, arguments[i]) for i in (0, 2, 4)]
        index = arguments[1].type
        row_numbers = [builder.add(arguments[1], index(i)) for i in range(_TILE_ROWS)]
        numbers = [builder.add(arguments[3], index(i)) for i in range(_TILE_GRADIENTS)]
        # Other processors have half as many registers, of half the width.
        parts = 1 if binding.get_host_cpu_features().get("avx512bw") else 2
        for part in range(parts):
            _multiply(builder, arrays, row_numbers[part::parts], numbers, _TILE_CASES // parts)

    return types.void(*kinds), generate


def _multiply(
    builder: Any, arrays: list[Any], row_numbers: list[Any], numbers: list[Any], cases: int
) -> None:
    """Emit the loop that multiplies these rows and gradients, so many `cases` at a time."""
    (rows, gradients, products), index = arrays, numbers[0].type
    zero = ir.VectorType(ir.IntType(32), cases // 2)(None)
    pairs = list(product(range(len(numbers)), range(len(row_numbers))))
    sums = {pair: cgutils.alloca_once_value(builder, zero) for pair in pairs}
    width = builder.extract_value(rows.shape, 1)
    with cgutils.for_range_slice(builder, index(0), width, index(cases)) as (case, _):
        xs = [_load_cases(builder, rows, row, case, cases) for row in row_numbers]
        for gradient, number in enumerate(numbers):
            y = _load_cases(builder, gradients, number, case, cases)
            for row, x in enumerate(xs):
                total = sums[gradient, row]
                builder.store(builder.add(builder.load(total), _paired(builder, x, y)), total)
    add_up = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(ir.IntType(32), [zero.type]),
        f"llvm.vector.reduce.add.v{zero.type.count}i32",
    )
    for gradient, row in pairs:
        place = _element(builder, products, numbers[gradient], row_numbers[row])
        builder.store(builder.call(add_up, [builder.load(sums[gradient, row])]), place)


def _element(builder: Any, matrix: Any, row: Any, column: Any) -> Any:
    start = builder.mul(row, builder.extract_value(matrix.shape, 1))
    return builder.gep(matrix.data, [builder.add(start, column)])


def _load_cases(builder: Any, matrix: Any, row: Any, case: Any, count: int) -> Any:
    narrow, wide = (ir.VectorType(ir.IntType(bits), count) for bits in (16, 32))
    place = builder.bitcast(_element(builder, matrix, row, case), narrow.as_pointer())
    return builder.sext(builder.load(place, align=2), wide)


def _paired(builder: Any, x: Any, y: Any) -> Any:
    """The products of `x` and `y`, with neighbours added: one instruction on most processors."""
    products, half = builder.mul(x, y), ir.VectorType(ir.IntType(32), x.type.count // 2)
    even, odd = (
        builder.shuffle_vector(products, products, half(list(range(first, x.type.count, 2))))
        for first in (0, 1)
    )
    return builder.add(even, odd)
