"""Running independent pieces of work on several cores."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from mvpp._core.errors import InputError
from mvpp._core.options import MOST_JOBS, require
from mvpp._core.plugins import Exported, export_plugins, import_plugins
from mvpp._core.program import starting_workers

Result = TypeVar("Result")


def in_parallel(
    work: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], *, jobs: int | None
) -> Iterator[Result]:
    """`work(*each)` for each of `arguments`, in order, on `jobs` cores (None: all of them)."""
    from joblib import Parallel, cpu_count, delayed

    require((jobs or 1) <= MOST_JOBS, "jobs", jobs, f"at most {MOST_JOBS:,}")
    workers = max(min(jobs or cpu_count(), len(arguments)), 1)
    plugins = export_plugins() if workers > 1 else ([], {})
    # A worker can unpack a plugin's objects only once it has loaded the plugin.
    pack: Callable[[Any], Any] = pickle.dumps if plugins[0] else tuple
    calls = (delayed(_call)(pack((work, each)), plugins) for each in arguments)
    with starting_workers():
        return _explaining_crashes(Parallel(n_jobs=workers, return_as="generator")(calls))


def _explaining_crashes(results: Iterator[Result]) -> Iterator[Result]:
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    try:
        yield from results
    except TerminatedWorkerError:
        raise InputError(
            "a worker crashed or was killed, as happens when memory runs out; try fewer jobs"
        ) from None


def _call(call: Any, plugins: Exported) -> Any:
    import_plugins(plugins)
    work, arguments = pickle.loads(call) if isinstance(call, bytes) else call
    # One BLAS thread, so that sums, and with them the tables, do not depend on the core count.
    with threadpool_limits(1):
        return work(*arguments)
