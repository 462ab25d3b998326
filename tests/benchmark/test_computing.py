import numpy as np
import pytest

import mvpp
from mvpp._core.plugins import forget_plugins
from mvpp._core.registry import MARGIN_MODELS
from mvpp.benchmark import attempts, computing, margin_cache
from mvpp.benchmark.attempts import attempt
from mvpp.benchmark.calibration import RANK_HISTOGRAMS
from mvpp.benchmark.computing import compute_entries
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.edition import OFFICIAL
from mvpp.benchmark.entry import Attempt
from mvpp.benchmark.leaks import check_leaks

MJO = OFFICIAL.only(tasks=["mjo-index"])
TASK, HISTORY = MJO.tasks["mjo-index"], MJO.tracks["history"]


@pytest.fixture(autouse=True)
def _without_plugins():
    yield
    forget_plugins()


def test_cached_margins_give_the_same_scores_without_a_fit(public_data, monkeypatch, tmp_path):
    monkeypatch.setattr(margin_cache, "cache_folder", lambda: tmp_path)
    contender = Contender("online", "gca")
    fresh = attempt(MJO, contender, HISTORY, TASK)
    (file,) = (tmp_path / "margins").iterdir()
    with monkeypatch.context() as patch:
        patch.setattr(margin_cache, "prepare", None)
        assert attempt(MJO, contender, HISTORY, TASK).scores == fresh.scores
    assert attempt(MJO, contender, MJO.tracks["forecasts"], TASK).scores != fresh.scores
    file.write_bytes(file.read_bytes()[:100])
    assert attempt(MJO, contender, HISTORY, TASK).scores == fresh.scores


def test_margins_that_use_a_plugin_are_not_cached(public_data, monkeypatch, tmp_path):
    @mvpp.register_margins("guest")
    class Guest(MARGIN_MODELS["emos"]):
        pass

    monkeypatch.setattr(margin_cache, "cache_folder", lambda: tmp_path)
    options = {"stack.candidates": "guest", "stack.folds": 2}
    found = attempt(MJO, Contender("stack", "ecc-q", options), MJO.tracks["forecasts"], TASK)
    assert found.status == "ran" and not list(tmp_path.iterdir())


def test_a_plugin_whose_members_explode_has_failed(public_data):
    @mvpp.register("exploding")
    class Exploding(mvpp.Method):
        def predict(self, task, rng):
            return task.quantiles() + 1e120

    found = attempt(MJO, Contender(method="exploding"), HISTORY, TASK)
    assert found.status == "failed" and "energy score reaches 3.0e+120" in found.remark


def test_a_stopped_run_goes_on_from_its_parts(public_data, monkeypatch, tmp_path):
    edition = OFFICIAL.only(["history"], ["knmi-temperature", "mjo-index"])
    contenders, done = [Contender(method="schaake")], []

    def stopping(edition, contender, track, task):
        done.append(task.name)
        if len(done) == 2:
            raise KeyboardInterrupt
        return attempt(edition, contender, track, task)

    (whole,) = compute_entries(edition, contenders, jobs=1)
    monkeypatch.setattr(computing, "attempt", stopping)
    with pytest.raises(KeyboardInterrupt):
        compute_entries(edition, contenders, jobs=1, parts=tmp_path)
    (resumed,) = compute_entries(edition, contenders, jobs=1, parts=tmp_path)
    assert done == ["knmi-temperature", "mjo-index", "mjo-index"]
    for name, found in resumed.attempts["history"].items():
        assert found.scores == whole.attempts["history"][name].scores
    assert resumed.fingerprints == {name: t.fingerprint for name, t in edition.tasks.items()}


def test_a_built_in_method_that_runs_out_of_time_is_skipped(public_data, monkeypatch):
    def endless(*arguments):
        while True:
            try:
                sum(range(1000))
            except Exception:
                continue

    monkeypatch.setattr(attempts, "TIME_LIMIT", 0.05)
    monkeypatch.setattr(attempts, "_evaluate", endless)
    found = attempt(MJO, Contender(method="gca"), HISTORY, TASK)
    assert (found.status, found.remark) == ("skipped", "it took more than 0.05 s of CPU time")


def test_a_crash_and_a_skip_are_told_apart(public_data):
    @mvpp.register("crashing")
    class Crashing(mvpp.Method):
        def predict(self, task, rng):
            raise ZeroDivisionError("oh\x1b[2J dear")

    (entry,) = compute_entries(MJO.only(["history"]), [Contender(method="crashing")], jobs=1)
    found = entry.attempts["history"]["mjo-index"]
    assert (found.status, found.remark) == ("failed", "ZeroDivisionError: oh [2J dear")
    assert entry.leak_checks["history"].verdict == "not run"
    hannover = OFFICIAL.tasks["hannover-temperature"]
    assert attempt(OFFICIAL, Contender(method="ecc-q"), HISTORY, hannover).status == "skipped"


def test_a_plugin_that_peeks_only_on_real_data_is_caught_and_not_scored(public_data):
    @mvpp.register("sly")
    class Sly(mvpp.Method):
        needs = ("history",)

        def predict(self, task, rng):
            peeks = task.forecasts.n_dims != 3  # the simulation has three
            return task.quantiles() + (task.history.obs[-1] if peeks else 0)

    (entry,) = compute_entries(MJO, [Contender(method="sly")], jobs=1)
    assert entry.leak_checks["history"].verdict == "failed"
    assert (
        "on mjo-index, a forecast changed with observations" in entry.leak_checks["history"].detail
    )
    assert list(entry.attempts) == ["forecasts"]  # there it is given no test observation


def test_a_plugin_that_returns_nonsense_is_not_accused_of_a_leak(public_data):
    @mvpp.register("shapeless")
    class Shapeless(mvpp.Method):
        def predict(self, task, rng):
            return np.zeros(3)

    assert check_leaks(MJO, Contender(method="shapeless"), HISTORY).verdict == "not run"


def test_a_plugin_with_random_numbers_of_its_own_is_told_so(public_data):
    @mvpp.register("unseeded")
    class Unseeded(mvpp.Method):
        def predict(self, task, rng):
            return np.random.default_rng().normal(size=task.shape)

    found = check_leaks(MJO, Contender(method="unseeded"), HISTORY)
    assert found.verdict == "not run" and "take all random numbers from rng" in found.detail


def test_a_plugin_never_passes_for_a_built_in_entry_or_for_ours():
    @mvpp.register("auto")
    class Namesake(mvpp.Method):
        def predict(self, task, rng):
            return task.quantiles()

    contender = Contender(method="auto")
    assert (contender.name, contender.ours) == ("auto-plugin", False)
    assert contender.informed_by_tests is None
    assert Contender("stack", "auto").informed_by_tests
    assert Contender(method="cobase", options={"cobase.form": "authors"}).name == "cobase-variant"


@pytest.mark.parametrize(("spread", "expected"), [(1, 0), (0, 1.6)])
def test_the_miscalibration_is_that_of_the_known_rank_histogram(spread, expected):
    """Without spread, the outer bins hold half each: 2 × 0.4 + 8 × 0.1."""
    rng = np.random.default_rng(1)
    obs, members = rng.normal(size=(20_000, 2)), spread * rng.normal(size=(20_000, 19, 2))
    counts = RANK_HISTOGRAMS.of_ensemble(obs, members, rng)["univariate"].sum(axis=0)
    found = Attempt(status="ran", ranks={"univariate": counts.tolist()})
    assert found.miscalibration("univariate") == pytest.approx(expected, abs=0.03)
