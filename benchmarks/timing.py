"""What the benchmarks share: one core, warm, CPU time, and one way to print a result."""

import time
from collections.abc import Callable

from threadpoolctl import threadpool_limits


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time of `repeats` calls on one thread, after a call that warms up."""
    work()
    times = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.process_time()
            work()
            times.append(time.process_time() - start)
    return min(times)


def report(task: str, seconds: float, *, baseline: float) -> None:
    """Print a time, and its ratio to the baseline's."""
    print(f"{task:<52} {seconds * 1e3:>10.2f} ms   baseline / ours {baseline / seconds:>8.2f}")
