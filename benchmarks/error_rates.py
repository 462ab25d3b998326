"""How often tests, intervals and sets are wrong. Run: python benchmarks/error_rates.py [CASES]

The methods' scores have equal expected values, and come from the processes of `error-processes.py`
in the folder of reference data, which MVPP_TEST_DATA names. The manual shows some of its rows.
"""

import os
import runpy
import sys
from pathlib import Path

import numpy as np

from mvpp.verification import diebold_mariano, model_confidence_set, skill_score

RUNS = 2000
PILOT_RUNS = 8000  # for the true standard error
STANDARD_ERRORS = 2.8  # a test that knew the variance would find such a gain 80 % of the time
COLUMNS = ("Size", "Coverage", "Power", "Five kept", "Newey–West: size", "power")


def rates(processes: dict, name: str, n_cases: int) -> np.ndarray:
    rng, losses = np.random.default_rng(0), processes["losses"]
    how = {"variance": "cosine", "horizon": processes["HORIZONS"].get(name, 1)}
    pilot = [np.subtract(*losses(name, n_cases, 2, rng)).mean() for _ in range(PILOT_RUNS)]
    gain = STANDARD_ERRORS * np.std(pilot)
    outcomes = []
    for _ in range(RUNS):
        table = losses(name, n_cases, 5, rng)
        reference, equal, better = table[0], table[1], table[1] - gain
        skill = skill_score(reference, better, **how)
        found = model_confidence_set(dict(zip("abcde", table, strict=True)), rng=rng, **how)
        outcomes.append(
            [
                diebold_mariano(reference, equal, **how).p_value < 0.05,
                skill.lower <= gain / processes["MEAN"] <= skill.upper,
                diebold_mariano(reference, better, **how).p_value < 0.05,
                len(found.included) == 5,
                diebold_mariano(reference, equal, variance="newey-west").p_value < 0.05,
                diebold_mariano(reference, better, variance="newey-west").p_value < 0.05,
            ]
        )
    return 100 * np.mean(outcomes, axis=0)


if __name__ == "__main__":
    path = Path(os.environ.get("MVPP_TEST_DATA", "../shared"), "error-processes.py")
    if not path.is_file():
        sys.exit(f"there is no {path}; set MVPP_TEST_DATA to the folder of reference data")
    defined, cases = runpy.run_path(str(path)), int(sys.argv[1]) if sys.argv[1:] else 365
    print(f"| Process | {' | '.join(COLUMNS)} |\n|---|{'---:|' * len(COLUMNS)}")
    for process in defined["NAMES"]:
        cells = " | ".join(f"{rate:.1f}" for rate in rates(defined, process, cases))
        print(f"| `{process}` | {cells} |", flush=True)
