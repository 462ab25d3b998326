"""How often 5 % tests and 95 % skill intervals are wrong. Run: python benchmarks/error_rates.py

Two equally good forecasts have AR(1) scores, so every rejection is false.
"""

import numpy as np
from scipy.signal import lfilter

from mvpp.verification import diebold_mariano, skill_score

REPETITIONS = 4000
BURN_IN = 50


def error_rates(n: int, persistence: float) -> np.ndarray:
    rng = np.random.default_rng(0)
    wrong = []
    for _ in range(REPETITIONS):
        pair = lfilter([1], [1, -persistence], rng.exponential(size=(2, BURN_IN + n)))[:, BURN_IN:]
        plain = diebold_mariano(*pair)
        robust = diebold_mariano(*pair, variance="newey-west")
        skill = skill_score(*pair, n_resamples=500, rng=rng)
        wrong.append(
            [
                plain.p_value < 0.05,
                robust.p_value < 0.05,
                abs(robust.statistic) > 1.96,
                not skill.lower <= 0 <= skill.upper,
            ]
        )
    return 100 * np.mean(wrong, axis=0)


if __name__ == "__main__":
    columns = ["cases", "persistence", "hln", "newey-west", "its |t|>1.96", "skill"]
    print("".join(f"{column:>14}" for column in columns))
    for persistence in (0, 0.5):
        for n in (12, 50, 365):
            rates = "".join(f"{rate:>14.1f}" for rate in error_rates(n, persistence))
            print(f"{n:>14}{persistence:>14}{rates}")
