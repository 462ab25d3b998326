"""What all simulation settings share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from mvpp.arrays import Array
from mvpp.data.cases import Cases
from mvpp.options import require

MOST_VALUES = 250_000_000  # 2 GB for each copy of the ensemble


@dataclass(frozen=True, kw_only=True)
class Setting(ABC):
    """A simulator of `n_train + n_test` cases with `m` members in `d` dims."""

    name: ClassVar[str]
    # How this setting is post-processed, where that is not normal EMOS on a fixed training set.
    treatment: ClassVar[Mapping[str, Any]] = {}

    d: int = 5
    m: int = 50
    n_train: int = 500
    n_test: int = 1000

    def __post_init__(self) -> None:
        for key, least in {"d": 1, "m": 2, "n_train": 5, "n_test": 2}.items():
            require(getattr(self, key) >= least, key, getattr(self, key), f"at least {least}")
        values = self.n_cases * max(self.m, self.d) * self.d
        size = "(n_train + n_test) × d × max(m, d)"
        require(values <= MOST_VALUES, size, values, f"at most {MOST_VALUES:,}")

    @property
    def n_cases(self) -> int:
        return self.n_train + self.n_test

    def identity(self) -> dict[str, Any]:
        """The parameters that differ from their defaults; a new one then moves no old seed."""
        values = {each.name: (getattr(self, each.name), each.default) for each in fields(self)}
        return {key: value for key, (value, default) in values.items() if value != default}

    @abstractmethod
    def simulate(self, rng: np.random.Generator) -> Cases:
        """The training cases followed by the test cases."""

    def _normal(self, rng: np.random.Generator, factor: Array, count: int) -> Array:
        """`(case, dim, count)` centred draws with covariance `factor @ factor.T`."""
        return factor @ rng.standard_normal((self.n_cases, self.d, count))


@dataclass(frozen=True, kw_only=True)
class CorrelatedSetting(Setting):
    """Members and observations whose neighbouring dims have correlations `rho` and `rho0`."""

    rho: float = 0.5
    rho0: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require(abs(self.rho) < 1, "rho", self.rho, "between -1 and 1")
        require(abs(self.rho0) < 1, "rho0", self.rho0, "between -1 and 1")


def as_cases(obs: Array, members: Array, **labels: Any) -> Cases:
    """Cases from `(case, dim, 1)` observations and `(case, dim, member)` members."""
    return Cases.from_ensemble(members.swapaxes(1, 2), obs=obs[:, :, 0], ordered=True, **labels)
