"""What ten times the cases, the dims or the members cost each method, in time and memory.

    python benchmarks/scaling.py [METHOD ...]

The baseline is the same method in Setting 1: 500 training and 1000 test cases, 5 dims, 50 members.
A run fits the margins and the method, and draws one ensemble. Memory is the peak allocation.
"""

import sys
import tracemalloc
from time import process_time

from threadpoolctl import threadpool_limits

from mvpp.evaluation.evaluation import evaluate
from mvpp.evaluation.simulation import make_cell
from mvpp.methods.registry import default_methods

LARGER = {"cases": {"n_train": 5000, "n_test": 10_000}, "dims": {"d": 50}, "members": {"m": 500}}
LONG_ENOUGH = 0.5


def cost(method: str, sizes: dict[str, int]) -> tuple[float, float] | None:
    """CPU seconds and megabytes, unless the method is skipped at that size."""
    options = {"rho": 0.25, "rho0": 0.75, "scoring.draws": 1} | sizes
    cell = make_cell("gaussian", options, methods=[method], reference=method, scores=())
    cases, truth = cell.realise(1, 1)

    def seconds() -> float | None:
        start, first_test = process_time(), cell.setting.n_train
        result = evaluate(cases, first_test, cell.procedure, cell.seeds(1, 1), truth=truth)
        return process_time() - start if method in result.scores else None

    if not sizes:
        seconds()  # compiles
    tracemalloc.start()
    applies, peak = seconds() is not None, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    times: list[float] = []
    while applies and len(times) < 5 and sum(times) < LONG_ENOUGH:
        times.append(seconds() or 0)
    return (min(times), peak / 1e6) if applies else None


def main(methods: list[str]) -> None:
    print("| Method | Baseline |", " | ".join(f"10 × {what}" for what in LARGER), "|")
    print("|---" * (2 + len(LARGER)) + "|")
    for method in methods:
        base = cost(method, {})
        assert base is not None
        cells = [
            f"{found[0] / base[0]:.0f}; {found[1]:.0f} MB" if found else "skipped"
            for found in (cost(method, sizes) for sizes in LARGER.values())
        ]
        print(f"| `{method}` | {base[0] * 1e3:.0f} ms |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:] or default_methods(simulated=False))
