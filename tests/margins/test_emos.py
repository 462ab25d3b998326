import numpy as np

from mvpp.data.cases import Cases
from mvpp.margins import Emos


def test_windows_equal_separate_fits():
    rng = np.random.default_rng(0)
    cases = Cases.from_ensemble(rng.normal(size=(120, 9, 2)), obs=rng.normal(size=(120, 2)))
    targets = np.arange(100, 120)
    rolling = Emos().predict_windows(cases, targets, targets - 100, targets)
    alone = Emos().fit(cases[7:107]).predict(cases[107:108])
    np.testing.assert_allclose(rolling.scale[7], alone.scale[0], rtol=1e-12)
