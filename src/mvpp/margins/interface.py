"""The base class of all margin models, and their registration."""

import inspect
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeVar

import numpy as np

from mvpp._core.arrays import Array, Indices, read_only
from mvpp._core.errors import InputError, NotApplicableError
from mvpp._core.extras import require_extra
from mvpp._core.registry import MARGIN_MODELS
from mvpp._core.trainable import Trainable
from mvpp.data.cases import Cases, Forecasts, Selection
from mvpp.data.schemes import verified_by_dim
from mvpp.distributions import FAMILIES
from mvpp.margins.predictive import Predictive

NEEDS = ("members", "dates", "history")


@dataclass(frozen=True, eq=False)
class MarginHistory:
    """Past cases in order of issue, and how many of them each forecast knows in each dim.

    Forecast `i` may use `obs[: known[i, dim], dim]`, and no more. A short lead time verifies
    before a long one, so dims differ. An observation that no forecast knows is NaN.
    """

    _past: tuple[Cases, Indices] | None = None

    @classmethod
    def of(
        cls, past: Cases, forecasts: Forecasts | None = None, earlier: Indices | None = None
    ) -> Self:
        """The history of `forecasts`, each of which comes after `earlier` of the `past` cases.

        By default the forecasts are the past cases' own, as a `fit` needs it.
        """
        earlier = np.arange(len(past)) if earlier is None else earlier
        known = verified_by_dim(past, past if forecasts is None else forecasts, earlier)
        past = past[: earlier.max(initial=0)]
        unknown = np.arange(len(past))[:, None] >= known.max(axis=0, initial=0)
        return cls((replace(past, obs=np.where(unknown, np.nan, past.obs)), read_only(known)))

    def __getitem__(self, forecasts: Selection) -> Self:
        """The history of some of the forecasts."""
        if self._past is None:
            return self
        return type(self)((self.cases, read_only(self.known[forecasts])))

    @property
    def is_given(self) -> bool:
        return self._past is not None

    @property
    def cases(self) -> Cases:
        """The past forecasts with their `obs`."""
        return self._given()[0]

    @property
    def obs(self) -> Array:
        return self.cases.obs

    @property
    def known(self) -> Indices:
        return self._given()[1]

    def _given(self) -> tuple[Cases, Indices]:
        if self._past is None:
            raise InputError('the history is given only to a model with needs = ("history",)')
        return self._past


class MarginModel(Trainable):
    """A way to turn raw forecasts into one predictive distribution for each case and dim.

    To write one, define `fit` and `predict`, and decorate the class with `register_margins`. The
    constructor's keyword parameters are its options, and it only stores them. One that is called
    like an option of EMOS, such as `family`, is also set by `margins.family`.

    Attributes
    ----------
    needs
        Any of `"members"` and `"dates"`, without which the model is skipped, and `"history"`,
        with which `predict` may read its `history`.
    with_gaps
        Where observations are missing: `"complete"` trains on the complete cases alone, and
        `"missing"` takes all cases, with NaN in `obs`. A history always has the NaN. Forecasts
        never have one.
    case_by_case
        Whether a forecast depends on its own case and history alone. The past cases and the new
        ones are then forecast in one call, which is quicker.
    """

    case_by_case: ClassVar[bool] = False

    @abstractmethod
    def fit(self, train: Cases, rng: np.random.Generator) -> None:
        """Learn from the training cases, with no other random numbers than `rng`'s."""

    @abstractmethod
    def predict(self, forecasts: Forecasts, history: MarginHistory) -> Predictive:
        """`Margins` or `QuantileMargins` for `forecasts`, which may be the training cases'."""

    def predict_windows(
        self, cases: Cases, targets: Indices, start: Indices, stop: Indices
    ) -> Predictive | None:
        """Case `targets[i]` from a fit on `cases[start[i]:stop[i]]`, if the model is that fast.

        Without it, a rolling or expanding scheme calls `fit` anew every `training.refit` cases.
        """
        return None

    def summary_table(self) -> dict[str, list[object]] | None:
        """Columns that the report shows of the fit, such as the weights of a mix."""
        return None

    def candidate_weights(self) -> dict[str, dict[str, float]]:
        """For a mix of models, each one's weight, by the kind of dims that it holds for."""
        return {}


def check_needs(model: MarginModel, forecasts: Forecasts) -> None:
    """Raise `NotApplicableError` if something is missing that `model` declares it needs."""
    if model.needs_extra:
        require_extra(model.needs_extra)
    for need, given in {"members": forecasts.ensemble, "dates": forecasts.times}.items():
        if need in model.needs and given is None:
            raise NotApplicableError(f"it needs {need}, and the data have none")


def checked_margins(margins: object, forecasts: Forecasts) -> Predictive:
    """What a model's `predict` returned, refused unless it suits `forecasts`."""
    if not isinstance(margins, Predictive):
        found = "None" if margins is None else f"a {type(margins).__name__}"
        raise InputError(f"predict returned {found}, not Margins or QuantileMargins")
    medians = margins.quantile([0.5])[:, 0]
    if medians.shape != forecasts.mean.shape:
        raise InputError(
            f"predict returned margins of shape {medians.shape}, but (case, dim) is "
            f"{forecasts.mean.shape}"
        )
    if not np.isfinite(medians).all():
        case, dim = np.argwhere(~np.isfinite(medians))[0]
        raise InputError(f"predict returned margins without a finite median at [{case}, {dim}]")
    return margins


Kind = TypeVar("Kind", bound=type[MarginModel])


def register_margins(name: str) -> Callable[[Kind], Kind]:
    """A class decorator that makes a `MarginModel` known as `name`."""
    MARGIN_MODELS.check_name(name)

    def add(kind: Kind) -> Kind:
        if not (inspect.isclass(kind) and issubclass(kind, MarginModel)):
            raise InputError(f"{kind.__name__} must be a subclass of mvpp.MarginModel")
        if inspect.isabstract(kind):
            raise InputError(
                f"{kind.__name__} must define fit(self, train, rng) and "
                "predict(self, forecasts, history)"
            )
        if name in FAMILIES:
            raise InputError(f"the name {name!r} is a family's; register the model under another")
        kind.check_declarations(NEEDS, ("complete", "missing"))
        MARGIN_MODELS.add(name, kind)
        return kind

    return add
