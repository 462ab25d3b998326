from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mvpp
from mvpp.methods.reordering import count_below


@given(st.sampled_from([1, 2, 7, 50, 450]), st.integers(0, 1000), st.booleans())
def test_the_sample_takes_the_templates_order(members, seed, tied):
    rng = np.random.default_rng(seed)
    sample, template = rng.normal(size=(2, 3, members, 2))
    template = template.round() if tied else template
    result = mvpp.reorder(sample, template=template, rng=rng)
    assert np.array_equal(np.sort(result, axis=1), np.sort(sample, axis=1))
    in_result_order = np.take_along_axis(template, result.argsort(axis=1), axis=1)
    assert (np.diff(in_result_order, axis=1) >= 0).all()


@pytest.mark.parametrize("cases", [0, 1, 16, 37])
def test_smaller_members_are_counted_in_full_and_partial_groups_of_lanes(cases):
    template = np.random.default_rng(cases).normal(size=(cases, 9, 3)).round(1)
    template[:, 0, 0], template[:, 1, 0] = np.inf, -np.inf
    expected = stats.rankdata(template, method="min", axis=1) - 1
    assert np.array_equal(count_below(template).swapaxes(1, 2), expected)


def test_every_order_of_tied_members_is_equally_likely():
    sample = np.broadcast_to(np.arange(4.0)[:, None], (6000, 4, 1))
    template = np.broadcast_to(np.array([0, 5, 0, 0])[:, None], sample.shape)
    result = mvpp.reorder(sample, template=template, rng=np.random.default_rng(0))
    counts = Counter(map(tuple, result[:, :, 0]))
    assert {order[1] for order in counts} == {3}
    assert len(counts) == 6
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize(
    ("template", "message"),
    [(np.zeros((1, 3, 1)), "of one shape"), (np.full((1, 2, 1), np.nan), "missing values")],
)
def test_a_bad_template_is_refused(template, message):
    with pytest.raises(mvpp.InputError, match=message):
        mvpp.reorder(np.zeros((1, 2, 1)), template=template, rng=np.random.default_rng(0))
