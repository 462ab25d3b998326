"""One whole repetition of each setting of Lerch et al. (2020), against one energy score.

The baseline B is one call of `scoringrules.es_ensemble` on 1000 cases, 50 members and 5 dims.
"""

from functools import partial

import numpy as np
import scoringrules
from timing import cpu_seconds, report

from mvpp.evaluation.simulation import make_cell

METHODS = ["raw", "emos-q", "ecc-q", "ecc-s", "decc", "schaake", "gca"]
SETTINGS = ["gaussian", "censored-gev", "periodic", "oscillating"]

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    obs, ensemble = rng.normal(size=(1000, 5)), rng.normal(size=(1000, 50, 5))
    baseline = cpu_seconds(lambda: scoringrules.es_ensemble(obs, ensemble))
    print(f"B = {baseline * 1e3:.1f} ms")
    for setting in SETTINGS:
        cell = make_cell(setting, {"rho": 0.25, "rho0": 0.75}, methods=METHODS)
        seconds = cpu_seconds(partial(cell.run, 1, 1))
        task = f"{setting}, one repetition: {seconds / baseline:.2f} B"
        report(task, seconds, baseline=baseline)
