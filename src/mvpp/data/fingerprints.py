"""A short checksum of cases that is the same on every machine and with every library."""

import hashlib
import json
from collections.abc import Iterator

import numpy as np

from mvpp._core.arrays import Array
from mvpp.data.cases import Cases

# Rounding errors around zero, such as the sine of π, differ between machines.
_ZERO = 1e-9


def fingerprint(cases: Cases, first_test: int = 0) -> str:
    """16 hexadecimal digits, from all that a method is given or scored on, and from the split.

    Values count in single precision, which hides the last digits of any arithmetic on them.
    """
    times = None if cases.times is None else cases.times.astype(np.int64).tolist()
    digest = hashlib.sha256(json.dumps([cases.dims, times, first_test]).encode())
    for name, values in _arrays(cases):
        digest.update(json.dumps([name, values.shape]).encode())
        missing = np.isnan(values)
        with np.errstate(over="ignore"):
            rounded = np.where(missing | (np.abs(values) < _ZERO), 0, values).astype("<f4")
        digest.update(missing.tobytes() + rounded.tobytes())
    return digest.hexdigest()[:16]


def _arrays(cases: Cases) -> Iterator[tuple[str, Array]]:
    yield "obs", cases.obs
    if cases.ensemble is None:
        yield from (("mean", cases.mean), ("sd", cases.sd))
    else:
        yield "ensemble", cases.ensemble
    if cases.leads is not None:
        yield "leads", cases.leads
    if cases.clock is not None:
        yield "clock", cases.clock
    if cases.positions is not None:
        yield from vars(cases.positions).items()
    for name in sorted(cases.covariates):
        yield f"covariate {name}", cases.covariates[name]
