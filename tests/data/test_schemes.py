import numpy as np
import pytest

from mvpp import InputError
from mvpp.data import Cases
from mvpp.data.schemes import Scheme


def cases_on(days, leads=None):
    zeros = np.zeros((len(days), 2))
    times = np.datetime64("2020-01-01") + np.array(days)
    return Cases(mean=zeros, sd=zeros, obs=zeros, times=times, leads=leads)


def test_without_leads_every_earlier_case_is_known():
    (split,) = Scheme().splits(cases_on(range(10)), 7)
    assert split.known.tolist() == [7, 8, 9]
    assert split.train.tolist() == list(range(7))


def test_a_case_is_known_once_its_longest_lead_has_verified():
    cases = cases_on([0, 1, 2, 3, 4, 5, 6, 7, 8, 20], leads=[24, 60])
    (split,) = Scheme().splits(cases, 7)
    assert split.known.tolist() == [5, 6, 9]
    assert split.train.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("options", "start", "stop"),
    [
        ({"scheme": "rolling", "window": 6}, [0, 1, 2], [6, 7, 8]),
        ({"scheme": "rolling", "window": 7}, [0, 0, 1], [6, 7, 8]),
        ({"scheme": "expanding"}, [0, 0, 0], [6, 7, 8]),
        ({"scheme": "rolling", "window": 6, "peek": True}, [2, 3, 4], [8, 9, 10]),
    ],
)
def test_windows(options, start, stop):
    scheme = Scheme(**options)
    (split,) = scheme.splits(cases_on(range(10), leads=[48, 48]), 7)
    assert [edge.tolist() for edge in scheme.windows(split)] == [start, stop]


def test_folds_test_each_case_once_and_drop_neighbours_that_overlap():
    splits = Scheme(scheme="k-fold", folds=3).splits(cases_on(range(15), leads=[24, 48]), 0)
    assert np.concatenate([split.test for split in splits]).tolist() == list(range(15))
    assert splits[1].train.tolist() == [0, 1, 2, 3, 11, 12, 13, 14]


@pytest.mark.parametrize(("first", "message"), [(10, "no case lies"), (3, "only 3 cases")])
def test_an_empty_side_is_refused(first, message):
    with pytest.raises(InputError, match=message):
        Scheme().splits(cases_on(range(10)), first)
