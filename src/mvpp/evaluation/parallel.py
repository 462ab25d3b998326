"""Running independent pieces of work on several cores."""

import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import threadpool_limits

from mvpp._core.errors import InputError
from mvpp._core.options import MOST_JOBS, require
from mvpp._core.plugins import Exported, export_plugins, import_plugins
from mvpp._core.program import starting_workers

Result = TypeVar("Result")

_DATA_DIR = "MVPP_DATA_DIR"


class _Place(NamedTuple):
    """Where the caller finds its files. A worker may have been started before that changed."""

    folder: Path
    data_dir: str | None

    def enter(self) -> None:
        os.chdir(self.folder)
        if self.data_dir is None:
            os.environ.pop(_DATA_DIR, None)
        else:
            os.environ[_DATA_DIR] = self.data_dir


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
    place = _Place(Path.cwd(), os.environ.get(_DATA_DIR)) if workers > 1 else None
    calls = (delayed(_call)(pack((work, each)), plugins, place) for each in arguments)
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


def _call(call: Any, plugins: Exported, place: _Place | None) -> Any:
    if place is not None:
        place.enter()
    import_plugins(plugins)
    work, arguments = pickle.loads(call) if isinstance(call, bytes) else call
    # One BLAS thread, so that sums, and with them the tables, do not depend on the core count.
    with threadpool_limits(1):
        return work(*arguments)
