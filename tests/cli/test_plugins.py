from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
RUN = ["run", "gaussian", "m=10", "n_test=40", "--repetitions", "1", "--out", "out"]
ECC = "mvpp.reorder(task.quantiles(), template=task.ensemble, rng=rng)"


def plugin(body, *, name="mine", head="pass", file="mine.py"):
    Path(file).write_text(
        f"import numpy as np\nimport mvpp\n@mvpp.register({name!r})\nclass Mine(mvpp.Method):\n"
        f"    {head}\n    def predict(self, task, rng):\n        {body}\n"
    )
    return file


def scores():
    return pd.read_csv("out/summary.csv").set_index(["method", "score"])


def test_a_plugin_gets_the_same_data_as_the_built_ins(mvpp_command):
    assert mvpp_command(*RUN, "--methods", "raw", "--plugin", plugin(f"return {ECC}")).code == 0
    assert scores().loc["mine"].equals(scores().loc["ecc-q"])


def test_an_installed_plugin_is_found_by_its_entry_point(mvpp_command, tmp_path, monkeypatch):
    plugin(f"return {ECC}", file="installed_method.py")
    record = tmp_path / "installed_method-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: installed-method\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[mvpp.methods]\nmine = installed_method:Mine\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert mvpp_command(*RUN, "--methods", "mine").code == 0
    assert scores().loc["mine"].equals(scores().loc["ecc-q"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"body": "return 1 / 0"},
            "mine failed: ZeroDivisionError: division by zero (mine.py, line 7)",
        ),
        ({"body": "raise SystemExit(3)"}, "mine failed: SystemExit"),
        ({"body": "return ("}, "plugin mine.py is broken: SyntaxError"),
        ({"body": "pass", "name": "gca"}, "the name 'gca' is taken"),
        ({"body": "pass", "name": "../up"}, "cannot name a method"),
        ({"body": "pass", "head": "needs = ('member',)"}, "did you mean 'members'"),
        ({"body": "return task.history.obs"}, 'needs = ("history",)'),
    ],
)
def test_a_broken_plugin_is_named_and_costs_no_other_result(mvpp_command, arguments, message):
    result = mvpp_command(*RUN, "--methods", "gca", "--plugin", plugin(**arguments))
    assert message in result.err
    assert set(scores().index.unique("method")) == {"ecc-q", "gca"}


def test_the_example_passes_the_checks(mvpp_command):
    result = mvpp_command("check-method", ROOT / "plugins/_example.py")
    assert (result.code, result.out.split()[-2:]) == (0, ["error-shuffle", "passes."])


@pytest.mark.parametrize(
    ("body", "check"),
    [
        ("return task.ensemble[:, 1:]", "shape and finiteness"),
        ("return task.ensemble * np.nan", "shape and finiteness"),
        ("task.ensemble.sort(axis=1)", "unmodified inputs"),
        ("task.forecasts.covariates['x'] = 1; return task.ensemble", "unmodified inputs"),
        ("return np.random.normal(size=task.shape)", "determinism under a seed"),
        ("return task.ensemble + task.history.obs.mean()", "no use of future observations"),
        # Right for undated cases, but two-day forecasts have not verified by the next day.
        (
            "return task.ensemble + task.history.obs[-len(task.ensemble) :, None]"
            "[np.minimum(np.arange(1, 31), 29)]",
            "no use of future observations",
        ),
    ],
)
def test_check_method_catches(mvpp_command, body, check):
    result = mvpp_command("check-method", plugin(body, head="needs = ('history',)"))
    assert result.code == 1
    assert f"mine fails on {check}" in result.err


def test_check_method_looks_at_a_joint_models_moments_too(mvpp_command):
    head = (
        "needs = ('history',); moments = lambda self, task: "
        "(task.covariates['mean'] + task.history.obs[-1], np.eye(3))"
    )
    result = mvpp_command("check-method", plugin("return task.ensemble", head=head))
    assert "mine fails on no use of future observations" in result.err


def test_check_method_points_out_undeclared_sampling(mvpp_command):
    result = mvpp_command("check-method", plugin("return rng.normal(size=task.shape)"))
    assert result.code == 0
    assert "set random = True" in result.out
