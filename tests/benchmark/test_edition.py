from dataclasses import asdict, replace

import numpy as np
import pytest

from mvpp import InputError
from mvpp.benchmark.attempts import procedure_for, seeds_for
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.edition import OFFICIAL
from mvpp.benchmark.margin_cache import shared_problem
from mvpp.benchmark.task_data import freeze, load_task, require_data, trial_of
from mvpp.data.schemes import last_valid_times
from mvpp.evaluation.seeds import digest

# Add a line for a new version, and never change one.
DEFINITIONS = {1: "ea3b5490cf38ef34"}
# Of the track's tasks that are quick to fit. Over the test cases and dims:
# the mean of the lowest quantile and of the highest, and their sd.
QUANTILES = {
    "folsom-inflow": (1.7983782, 24.802227, 11.213064),
    "frankfurt-rain": (0.035219469, 7.1259215, 3.4651591),
    "glofas-discharge": (196.98974, 294.75181, 224.27184),
    "innsbruck-temperature": (2.1737526, 17.321348, 8.5820824),
    "nordpool-prices": (43.035793, 52.76532, 7.797647),
    "seoul-temperature": (24.190452, 29.39737, 4.880068),
}


def test_a_change_to_the_tasks_or_tracks_makes_a_new_version():
    parts = [[asdict(each) for each in kind.values()] for kind in (OFFICIAL.tasks, OFFICIAL.tracks)]
    assert digest([parts, OFFICIAL.draws, OFFICIAL.seed])[:16] == DEFINITIONS[OFFICIAL.version]


@pytest.mark.parametrize("name", OFFICIAL.tasks)
def test_the_catalogue_still_gives_the_frozen_task(public_data, name):
    task, now = OFFICIAL.tasks[name], freeze(name)
    assert replace(now, options=task.options) == task
    assert {k: v for k, v in task.options.items() if k != "scoring.standardise"} == now.options


@pytest.mark.parametrize("name", QUANTILES)
def test_the_margins_of_the_track_dependence_are_pinned(public_data, name):
    task = OFFICIAL.tasks[name]
    procedure = procedure_for(
        OFFICIAL, Contender(method="gca"), OFFICIAL.tracks["dependence"], task
    )
    data = load_task(task)
    quantiles = shared_problem(data, procedure, seeds_for(OFFICIAL, data, procedure))[
        0
    ].task.quantiles()
    assert quantiles.shape == (task.test_cases, 50, task.dims)
    found = quantiles[:, 0].mean(), quantiles[:, -1].mean(), quantiles.std()
    np.testing.assert_allclose(found, QUANTILES[name], rtol=1e-6)


def test_other_data_under_a_tasks_name_are_refused(public_data):
    with pytest.raises(InputError, match=r"mjo-index: its cases have the fingerprint 5899ae69"):
        load_task(replace(OFFICIAL.tasks["mjo-index"], fingerprint="0" * 16))


def test_missing_data_are_named_with_the_command_that_fetches_them(monkeypatch, tmp_path):
    monkeypatch.setenv("MVPP_DATA_DIR", str(tmp_path))
    with pytest.raises(InputError, match="`mvpp datasets fetch mjo-index`"):
        require_data(OFFICIAL.only(tasks=["mjo-index"]))


def test_a_trial_has_no_observation_that_was_unknown_when_the_tests_began(public_data):
    official = OFFICIAL.only(tasks=["folsom-inflow", "mjo-index"])
    trial = trial_of(official)
    assert trial.trial and trial.departures and not official.trial
    for name, task in trial.tasks.items():
        cases, whole = load_task(task).cases, load_task(official.tasks[name])
        assert last_valid_times(cases).max() <= whole.cases.times[whole.first_test]
        assert task.test_cases == len(cases) // 4 > 90


def test_a_part_keeps_only_the_tracks_that_have_its_tasks():
    assert list(OFFICIAL.only(tasks=["mjo-index"]).tracks) == ["forecasts", "history"]
    assert len(OFFICIAL.only(["dependence"]).tasks) == 10
    with pytest.raises(InputError, match="no task of dependence"):
        OFFICIAL.only(["dependence"], ["mjo-index"])
    with pytest.raises(InputError, match="did you mean 'history'"):
        OFFICIAL.only(["histroy"])
