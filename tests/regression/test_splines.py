import numpy as np
import pytest
from scipy.interpolate import BSpline, CubicSpline

from mvpp.regression import Formula

X = np.sort(np.random.default_rng(0).uniform(2, 9, 300))


def curve_and_penalty(text):
    design = Formula(text).bind({"x": X})
    coefficients = np.random.default_rng(1).normal(size=(len(design.names), 5))
    penalties = np.sum(coefficients[design.penalised[0]] ** 2, axis=0)
    return lambda x: design.matrix({"x": x}) @ coefficients, penalties


@pytest.mark.parametrize("text", ["s(x)", "0 + s(x)", "s(x, bs='cc', period=7)"])
def test_penalty_is_proportional_to_the_integrated_squared_curvature(text):
    curve, penalties = curve_and_penalty(text)
    roughness = np.sum(np.diff(curve(np.linspace(2, 9, 7001)), 2, axis=0) ** 2, axis=0)
    np.testing.assert_allclose(roughness / penalties, roughness[0] / penalties[0], rtol=2e-3)


def test_cyclic_spline_is_the_periodic_cubic_through_its_knots():
    curve, _ = curve_and_penalty("s(x, bs='cc', k=6, period=7)")
    knots, grid = X[0] + np.linspace(0, 7, 6), np.linspace(-20, 20, 99)
    values = curve(knots)
    values[-1] = values[0]
    np.testing.assert_allclose(
        curve(grid), CubicSpline(knots, values, bc_type="periodic")(grid), atol=1e-10
    )


def test_p_spline_penalises_second_differences_of_b_spline_coefficients():
    curve, penalties = curve_and_penalty("s(x, bs='ps', k=8)")
    knots = X[0] + np.arange(-3, 9) * (X[-1] - X[0]) / 5
    basis = BSpline.design_matrix(X, knots, 3, extrapolate=True).toarray()
    coefficients = np.linalg.lstsq(basis, curve(X))[0]
    np.testing.assert_allclose(basis @ coefficients, curve(X), atol=1e-10)
    ratios = np.sum(np.diff(coefficients, 2, axis=0) ** 2, axis=0) / penalties
    np.testing.assert_allclose(ratios, ratios[0])


@pytest.mark.parametrize("basis", ["tp", "ps"])
def test_extrapolation_follows_the_tangent(basis):
    curve, _ = curve_and_penalty(f"s(x, bs='{basis}')")
    before, end, far = curve(X[-1] + np.array([-1e-6, 0, 5]))
    np.testing.assert_allclose((far - end) / 5, (end - before) / 1e-6, rtol=1e-3)


@pytest.mark.parametrize(
    ("text", "width"),
    [
        ("s(x, bs='cc', period=7)", 9),
        ("s(x, bs='cc', period=7) + s(x, bs='cc', period=7, by=z)", 18),
        ("s(x) * z", 20),
        ("s(x, bs='ps') + s(x, bs='ps'):z", 20),
    ],
)
def test_splines_are_centred_just_where_a_linear_term_would_be_confounded(text, width):
    columns = {"x": X, "z": np.cos(X * 50)}
    matrix = Formula(text).bind(columns).matrix(columns)
    assert matrix.shape[1] == np.linalg.matrix_rank(matrix) == width
