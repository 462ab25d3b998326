"""Methods that need the raw members, when another number of quantiles is to be ordered."""

import numpy as np
import pytest

from mvpp import settings, stages
from mvpp.data import Cases


@pytest.fixture(scope="module")
def cases():
    setting = settings.create("gaussian", d=3, m=6, n_train=60, n_test=20)
    return setting.realise(np.random.default_rng(1)).cases


def members_of(cases: Cases, size: int):
    options = {"scoring.size": size, "scoring.placement": "quantiles"}
    model = stages.fit(cases, method="ecc-q", test_from=61, options=options)
    found = model.apply(cases, test_from=61).to_xarray()
    (values,) = found.data_vars.values()
    return values.transpose("case", "member", ...).to_numpy()


def ranks(members):
    return members.argsort(axis=1).argsort(axis=1)


def test_the_copies_of_a_member_take_neighbouring_quantiles(cases):
    expected = np.repeat(ranks(cases.ensemble[60:]), 3, axis=1)
    np.testing.assert_array_equal(ranks(members_of(cases, 18)) // 3, expected)


def test_fewer_quantiles_take_the_order_of_evenly_spaced_members(cases):
    np.testing.assert_array_equal(ranks(members_of(cases, 3)), ranks(cases.ensemble[60:, ::2]))


@pytest.mark.parametrize(("placement", "runs"), [("quantiles", True), ("own", False)])
def test_it_is_skipped_only_where_its_own_members_are_scored(cases, placement, runs):
    options = {"scoring.size": 18, "scoring.placement": placement}
    result = stages.compare(
        cases, test_from=61, methods=["ecc-q"], reference="gca", scores=["crps"], options=options
    )
    assert ("ecc-q" in set(result.summary["method"])) == runs
