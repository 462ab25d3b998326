"""The scores by name."""

import inspect
import re
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, TypeVar

from mvpp._core.arrays import Array
from mvpp._core.errors import InputError, unknown_name
from mvpp._core.options import convert
from mvpp._core.registry import SCORES
from mvpp.scores.dependence import DEPENDENCE_SCORES

SAMPLE_SCORES = ("crps", "energy", "variogram-1", "variogram-0.5")
DEFAULT_SCORES = (*SAMPLE_SCORES, "dss", "log")
# Only a joint model's density gives it, never an ensemble.
LOG_SCORE = "log"
# They rank each case among the others, so they must be given the whole test period at once.
WHOLE_PERIOD_SCORES = ("copula-energy", "copula-variogram")
# They compare dims with each other, so with one dim they are 0 for any forecast.
PAIRWISE_SCORES = ("variogram-1", "variogram-0.5", "threshold-variogram", "copula-variogram")
# These change by a constant with the data's unit, so a ratio of them means nothing.
_WITHOUT_ZERO = re.compile(r"log|dss|(c?logs|dss[um]v)_ensemble")

ScoreFunction = TypeVar("ScoreFunction", bound=Callable[..., Any])
# From `obs`, `ensemble` and the training observations to a value for each case, or case and dim.
Rule = Callable[[Array, Array, Array | None], Array]


def register_score(name: str) -> Callable[[ScoreFunction], ScoreFunction]:
    """A decorator that makes `function(obs, ensemble)` known as the score `name`.

    It takes `(case, dim)` observations and `(case, member, dim)` members, neither with gaps, and
    returns one value for each case, or for each case and dim. Lower is better. Its docstring's
    first line is its label, and its further parameters are its options, but for one called
    `climate`, which is given the training observations (with NaN for gaps) or else None.
    """

    def add(function: ScoreFunction) -> ScoreFunction:
        if not inspect.isfunction(function) or len(_parameter_names(function)) < 2:
            raise InputError(f"the score {name} must be a function of obs and ensemble")
        SCORES.add(name, function)
        return function

    if not isinstance(name, str):
        SCORES.check_name(name)
    return add


def score_names() -> list[str]:
    return [*SCORES.names(), LOG_SCORE]


def check_score(name: str) -> None:
    if name not in score_names():
        raise unknown_name("score", name, score_names())


def score_label(name: str) -> str:
    """What figures call a score. A plugin that is not loaded goes by its name."""
    if name == LOG_SCORE:
        return "Log score"
    if name not in SCORES:
        return name
    label = _headline(name)
    # A plugin may have copied its docstring, and would then pass for another score.
    others = (_headline(other) for other in SCORES.names() if other != name)
    return name if name in SCORES.plugged and label in others else label


def _headline(name: str) -> str:
    return (SCORES[name].__doc__ or "").strip().partition("\n")[0].rstrip(".") or name


def sees_dependence(name: str) -> bool:
    """Whether it is one of the scores that need shared margins, and no plugin of its name."""
    return name in DEPENDENCE_SCORES and SCORES.is_built_in(name)


def takes_climate(name: str) -> bool:
    return "climate" in _parameter_names(SCORES[name])


@lru_cache(maxsize=256)
def _parameter_names(function: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)


def score_rule(name: str, options: Mapping[str, Any]) -> Rule:
    function = SCORES[name]
    if sees_dependence(name) and options:
        raise InputError(f"{name}: the score has no options")
    own = [each for each in _parameter_names(function)[2:] if each != "climate"]
    for key in options:
        if key not in own:
            raise InputError(f"{name}: {unknown_name('option', key, own)}")
    bound = partial(function, **convert(function, options, owner=name))
    if takes_climate(name):
        return lambda obs, ensemble, climate: bound(obs, ensemble, climate=climate)
    return lambda obs, ensemble, climate: bound(obs, ensemble)


def has_skill(name: str, reference: Array) -> bool:
    """Whether 0 is a perfect score, so that a gain can be a share of the `reference`'s scores."""
    is_unbounded = _WITHOUT_ZERO.fullmatch(name) or reference.min() < -1e-9 * reference.max()
    return not is_unbounded and 0 < reference.mean() < float("inf")
