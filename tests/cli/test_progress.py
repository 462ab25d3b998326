import time

import pytest

from mvpp._core.progress import reported, time_left, watching
from mvpp.cli import progress
from mvpp.evaluation.simulation import make_cell


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0.2, "5 s"), (42, "40 s"), (58, "1 min"), (1290, "22 min"), (9000, "2.5 h")],
)
def test_the_time_left_is_rounded(seconds, words):
    assert time_left(seconds) == f"about {words} left"


def test_a_fit_within_a_fit_is_silent_and_a_broken_off_one_ends():
    told = []
    with watching(lambda *report: told.append(report)):
        for outer in reported("outer", range(4)):
            list(reported("inner", range(3)))
            if outer == 2:
                break
        list(reported("next", [0]))
    assert list(dict.fromkeys(told)) == [
        *(("outer", done) for done in (0, 0.25, 0.5, 1)),
        *(("next", done) for done in (0, 1)),
    ]


@pytest.mark.parametrize(
    ("method", "label"),
    [("gca", "EMOS"), ("vine", "vine"), ("mvn-boost", "boosting"), ("md-schaake", "md-schaake")],
)
def test_slow_fits_tell_how_far_they_are(method, label):
    told = []
    cell = make_cell("gaussian", {"m": 10, "n_train": 150, "n_test": 10}, methods=[method])
    with watching(lambda *report: told.append(report)):
        cell.run(1, 1)
    assert any(name.startswith(label) and 0 < done < 1 for name, done in told)


def test_a_log_gets_lines_with_the_time_left(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0.01)
    clock, printed = [time.monotonic()], ""
    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])
    expected = "Methods: 25 %, about 6 min left; [vine]: 50 %, about 2 min left"
    with progress.progress("Methods") as advance:
        advance(0.25)
        edges = reported("[vine]", range(2))
        next(edges), next(edges)
        clock[0] += 120
        for _ in range(3000):
            if expected in (printed := printed + capsys.readouterr().err):
                break
            time.sleep(0.01)
        edges.close()
    assert expected in printed
