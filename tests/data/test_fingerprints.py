from dataclasses import replace

import numpy as np
import pytest

from mvpp.data import Cases
from mvpp.data.cases import Positions
from mvpp.data.fingerprints import fingerprint


@pytest.fixture
def cases():
    values = np.arange(24.0).reshape(4, 3, 2) / 7
    return Cases.from_ensemble(
        values,
        obs=[[1, 2], [np.nan, 0], [3, 4], [5, 6]],
        times=np.datetime64("2024-05-01") + np.arange(4),
        leads=[24, 48],
        covariates={"wind": values[:, 0], "cloud": values[:, 1]},
    )


def test_it_never_changes(cases):
    """Entries and papers quote fingerprints."""
    assert fingerprint(cases, 2) == "da1f7f8f93b63e9a"


def test_what_differs_between_machines_does_not_count(cases):
    obs = np.nextafter(cases.obs, np.inf)
    obs[1] = -np.nan, -1e-16
    same = replace(
        cases,
        obs=np.asfortranarray(obs),
        ensemble=np.ascontiguousarray(cases.ensemble).astype(">f8"),
        sd=cases.sd * (1 + 1e-7),
        covariates=dict(reversed(cases.covariates.items())),
    )
    assert fingerprint(same, 2) == fingerprint(cases, 2)


def test_all_that_a_method_is_given_or_scored_on_counts(cases):
    others = [
        replace(cases, obs=cases.obs * (1 + 1e-6)),
        replace(cases, obs=np.nan_to_num(cases.obs)),
        replace(cases, ensemble=cases.ensemble[:, ::-1]),
        replace(cases, ensemble=None),
        replace(cases, ensemble=None, sd=2 * cases.sd),
        replace(cases, times=cases.times + 3600),
        replace(cases, leads=[24, 72]),
        replace(cases, dims=("a", "b")),
        replace(cases, covariates={"wind": cases.covariates["wind"]}),
        replace(cases, positions=Positions(*np.ones((3, 2)))),
    ]
    found = {fingerprint(each, 2) for each in (cases, *others)} | {fingerprint(cases, 3)}
    assert len(found) == len(others) + 2
