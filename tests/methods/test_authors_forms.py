"""`md-schaake`, `cobase` and `sim-schaake` as their authors have them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mvpp
from mvpp.data import Cases, Forecasts
from mvpp.evaluation.problem import prepare
from mvpp.evaluation.procedure import make_procedure
from mvpp.evaluation.seeds import Seeds
from mvpp.margins import Margins
from mvpp.methods.builtin import cobase, md_schaake
from mvpp.methods.registry import method_class

NAMES = ["md-schaake", "cobase", "sim-schaake"]
FIRST_DAY = np.datetime64("2020-01-01")


def normal(*shape, seed=1):
    return np.random.default_rng(seed).normal(size=shape)


def period(mean, days):
    times = None if days is None else FIRST_DAY + np.asarray(days)
    forecasts = Forecasts(mean=mean, sd=np.ones(np.shape(mean)), times=times)
    return {"forecasts": forecasts, "margins": Margins.normal(np.zeros(np.shape(mean)), 1.0)}


def task_after(past, size, past_days=None, day=None):
    history = mvpp.History(obs=past, known=np.array([len(past)]), **period(0 * past, past_days))
    return mvpp.Task(size=size, _history=history, **period(0 * past[:1], day and [day]))


def members(name, task, form="authors"):
    return method_class(name)(form=form).predict(task, np.random.default_rng(0))[0]


def test_md_schaake_takes_midpoint_quantiles_in_the_order_of_the_season():
    # The dims agree only within 45 days of 10 January.
    days, noise = np.arange(731), normal(731, 1)
    apart = np.abs((days - 9 + 183) % 366 - 183)[:, None]
    task = task_after(np.hstack([noise, np.where(apart <= 47, noise, -noise)]), 20, days, 740)
    found = members("md-schaake", task)
    assert np.sort(found[:, 0]) == pytest.approx(stats.norm.ppf((np.arange(20) + 0.5) / 20))
    assert stats.spearmanr(found).statistic == pytest.approx(1)
    assert stats.spearmanr(members("md-schaake", task, "mvpp")).statistic != pytest.approx(1)


def test_the_season_wraps_around_the_year_and_widens_to_hold_the_members():
    days = np.arange(1.0, 366)
    assert list(days[md_schaake.in_season(days, 10, 5)]) == [*range(1, 56), *range(330, 366)]
    assert list(md_schaake.in_season(days[:100], 200, 8)) == list(range(92, 100))
    assert list(md_schaake.in_season(days[:5], 200, 8)) == list(range(5))


def test_kendalls_tau_is_scipys_also_with_ties():
    values = (normal(30, 3) @ np.tri(3)).round()
    expected = [[stats.kendalltau(a, b).statistic for a in values.T] for b in values.T]
    assert cobase.kendall_taus(values) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("dated", [True, False])
def test_cobase_has_the_taus_of_the_last_30_days(dated):
    past = np.vstack([normal(200, 2) @ [[1, -1], [0, 0.3]], normal(30, 2, seed=2) @ np.tri(2)])
    task = task_after(past, 50_000, *((np.arange(230), 231) if dated else ()))
    expected = stats.kendalltau(*past[-30:].T).statistic
    assert stats.kendalltau(*members("cobase", task).T).statistic == pytest.approx(
        expected, abs=0.01
    )


@pytest.mark.parametrize(("hours", "count"), [(12, 60), (24, 30), (168, 30)])
def test_cobases_window_holds_30_days_and_at_least_30_cases(hours, count):
    times = np.arange(101) * np.timedelta64(hours, "h")
    start, stop = cobase.recent_windows(task_after(normal(100, 2), 5, times[:100], times[100]))
    assert (start[0], stop[0]) == (100 - count, 100)


def test_sim_schaake_lets_the_dim_with_large_units_choose():
    # The first five cases match in the small dim and agree; the next five match in the large one.
    mean = np.repeat([[0.0, 30.0], [3.0, 0.0]], 5, axis=0)
    obs = np.tile(np.arange(5.0), 2)[:, None] * np.repeat([[1, 1000], [1, -1000]], 5, axis=0)
    history = mvpp.History(obs=obs, known=np.array([10]), **period(mean, None))
    task = mvpp.Task(size=5, _history=history, **period(np.zeros((1, 2)), None))
    for form, expected in {"mvpp": 1, "authors": -1}.items():
        method, rng = method_class("sim-schaake")(form=form), np.random.default_rng(0)
        method.fit(mvpp.Training(obs=obs, rng=rng, **period(mean, None)))
        assert stats.spearmanr(method.predict(task, rng)[0]).statistic == pytest.approx(expected)


def ensemble_of(name, cases, first_test):
    options = {f"{name}.form": "authors"}
    procedure = make_procedure(options, methods=[name], reference=name, scores=[])
    (split,) = procedure.training.splits(cases, first_test)
    method, task = prepare(cases, split, procedure).fit(name, procedure, Seeds((1,)))
    return method.predict(task, np.random.default_rng(0))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("times", [None, FIRST_DAY + np.arange(12)])
def test_they_run_with_fewer_past_cases_than_members_or_dims(name, times):
    cases = Cases.from_ensemble(normal(12, 20, 15), obs=normal(12, 15, seed=2), times=times)
    found = ensemble_of(name, cases, 8)
    assert found.shape == (4, 20, 15)
    assert (np.diff(np.sort(found, axis=1), axis=1) > 0).all()


@pytest.mark.parametrize("name", NAMES)
def test_an_observation_that_is_not_yet_known_changes_no_forecast(name):
    labels = {"times": FIRST_DAY + np.arange(120), "leads": np.array([24.0, 72, 120])}
    cases = Cases.from_ensemble(normal(120, 9, 3), obs=normal(120, 3, seed=2), **labels)
    unknown = np.arange(120)[:, None] + labels["leads"] / 24 > 100
    changed = replace(cases, obs=np.where(unknown, normal(120, 3, seed=3), cases.obs))
    first, second = (ensemble_of(name, each, 90) for each in (cases, changed))
    assert np.array_equal(first[:11], second[:11])
    assert not np.array_equal(first[11:], second[11:])


@pytest.mark.parametrize("name", NAMES)
def test_released_is_another_name_for_our_form_which_is_the_default(name, tmp_path):
    cases = Cases.from_ensemble(normal(60, 9, 3), obs=normal(60, 3, seed=2) * [1, 5, 25])

    def stored_members(options):
        mvpp.stages.fit(cases, name, test_from=51, options=options).save(tmp_path / "model.mvpp")
        model = mvpp.stages.load(tmp_path / "model.mvpp")
        return model.apply(cases[50:].without_obs())["all"].ensemble

    default = stored_members({})
    for form in ("mvpp", "released"):
        assert np.array_equal(stored_members({f"{name}.form": form}), default)
    assert not np.array_equal(stored_members({f"{name}.form": "authors"}), default)
    with pytest.raises(mvpp.InputError, match="should be 'mvpp' or 'authors'"):
        stored_members({f"{name}.form": "theirs!"})
