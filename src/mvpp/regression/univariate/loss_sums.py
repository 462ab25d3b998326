"""The loss of a distributional regression summed over a window, and its derivatives.

A design has a row for each coefficient and a column for each case. `owner[j]` is the parameter
(location, scale or shape) to whose linear predictor coefficient j belongs, in rising order.
"""

import math

import numpy as np

from mvpp._core.arrays import Array, Indices
from mvpp._core.compiled import inner_kernel, inner_vector_kernel
from mvpp.distributions.terms import GRADIENT, LOSS, N_TERMS, hessian_row
from mvpp.distributions.vector_math import exp

# How a parameter follows from its linear predictor: as it is, or as its root, exp or inverse.
IDENTITY, SQUARE, LOG, INVERSE = range(4)
LARGEST_LOG = 150.0  # keeps the square of a parameter with a log link from overflowing


@inner_kernel
def fill_parameters(
    design: Array, owner: Indices, links: Indices, coefficients: Array, parameters: Array
) -> None:
    n_cases = design.shape[1]
    for row in range(3):
        for i in range(n_cases):
            parameters[row, i] = 0.0
    for j in range(len(owner)):
        row, coefficient = owner[j], coefficients[j]
        for i in range(n_cases):
            parameters[row, i] += coefficient * design[j, i]
    for row in range(3):
        if links[row] == SQUARE:
            for i in range(n_cases):
                parameters[row, i] = math.sqrt(parameters[row, i])
        elif links[row] == LOG:
            for i in range(n_cases):
                parameters[row, i] = exp(max(min(parameters[row, i], LARGEST_LOG), -LARGEST_LOG))
        elif links[row] == INVERSE:
            for i in range(n_cases):
                parameters[row, i] = 1.0 / parameters[row, i]


@inner_vector_kernel
def total_loss(terms: Array, coefficients: Array, penalty: Array) -> float:
    total = 0.0
    for i in range(terms.shape[1]):
        total += terms[LOSS, i]
    for j in range(len(penalty)):
        total += 0.5 * penalty[j] * coefficients[j] * coefficients[j]
    return total


@inner_kernel
def apply_links(terms: Array, parameters: Array, links: Indices, n_parameters: int) -> None:
    """Turn derivatives in the parameters into derivatives in their linear predictors."""
    n_cases = terms.shape[1]
    slopes = np.empty(n_cases)
    for row in range(n_parameters):
        link = links[row]
        if link == IDENTITY:
            continue
        first, second = GRADIENT + row, hessian_row(row, row)
        for i in range(n_cases):
            value = parameters[row, i]
            half = 0.5 / value
            slope = half if link == SQUARE else value if link == LOG else -value * value
            # The second derivative of the parameter over its first.
            bend = -2.0 * half * half if link == SQUARE else 1.0 if link == LOG else -2.0 * value
            slopes[i] = slope
            terms[first, i] *= slope
            terms[second, i] = terms[second, i] * slope * slope + terms[first, i] * bend
        for other in range(n_parameters):
            if other != row:
                mixed = hessian_row(max(row, other), min(row, other))
                for i in range(n_cases):
                    terms[mixed, i] *= slopes[i]


@inner_vector_kernel
def sum_derivatives(
    terms: Array, design: Array, owner: Indices, gradient: Array, hessian: Array
) -> None:
    for j in range(len(owner)):
        row, total = GRADIENT + owner[j], 0.0
        for i in range(design.shape[1]):
            total += terms[row, i] * design[j, i]
        gradient[j] = total
        for k in range(j + 1):
            row, total = hessian_row(owner[j], owner[k]), 0.0
            for i in range(design.shape[1]):
                total += terms[row, i] * design[j, i] * design[k, i]
            hessian[j, k] = hessian[k, j] = total


@inner_kernel
def sum_outer_products(terms: Array, design: Array, owner: Indices, outer: Array) -> None:
    """The sum over cases of the outer product of each one's gradient with itself."""
    products = np.empty((N_TERMS, terms.shape[1]))
    for row in range(owner[-1] + 1):
        for i in range(terms.shape[1]):
            products[GRADIENT + row, i] = 0.0
        for other in range(row + 1):
            target = hessian_row(row, other)
            for i in range(terms.shape[1]):
                products[target, i] = terms[GRADIENT + row, i] * terms[GRADIENT + other, i]
    sum_derivatives(products, design, owner, np.empty(len(owner)), outer)
