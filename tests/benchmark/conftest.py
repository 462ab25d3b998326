import numpy as np
import pytest

from mvpp.benchmark.edition import OFFICIAL
from mvpp.benchmark.entry import Attempt, Entry, LeakCheck


@pytest.fixture
def made_entry():
    """Makes an entry whose scores are common ones times a factor for each task that it ran.

    A factor may also have a value for each case, and a text in its place is the attempt's status.
    """

    def make(name, factors, edition=OFFICIAL, **fields):
        def attempt(track, task):
            if isinstance(factor := factors[task], str):
                return Attempt(status=factor, remark=f"it {factor} here")
            common = np.random.default_rng(0).gamma(4, size=edition.tasks[task].test_cases)
            scores = dict.fromkeys(track.scores, (common * factor).tolist())
            flat = {"univariate": [5] * 10, "average": [10] + [0] * 9}
            return Attempt(status="ran", seconds=1.5, sees="forecasts", scores=scores, ranks=flat)

        usual = {
            "origin": "plugin",
            "benchmark": edition.version,
            "departures": list(edition.departures),
            "fingerprints": {task: edition.tasks[task].fingerprint for task in factors},
            "seed": edition.seed,
            "draws": edition.draws,
            "leak_checks": {track: LeakCheck(verdict="passed") for track in edition.tracks},
            "attempts": {
                key: {task: attempt(track, task) for task in factors if task in track.tasks}
                for key, track in edition.tracks.items()
            },
        }
        return Entry(name=name, **usual | fields)

    return make
