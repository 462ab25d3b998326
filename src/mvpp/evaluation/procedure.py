"""What is done to a set of cases, and how users' options spell it."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from mvpp._core.errors import InputError, unknown_name
from mvpp._core.extras import require_extra
from mvpp._core.failures import naming_bugs
from mvpp._core.options import MOST_VALUES, build, check_count, option_names, require
from mvpp._core.registry import MARGIN_MODELS, METHODS, SCORES
from mvpp._core.rows import Row
from mvpp.data.cases import Forecasts
from mvpp.data.information import is_observed
from mvpp.data.layout import listed
from mvpp.data.schemes import Scheme
from mvpp.evaluation.seeds import Seeds
from mvpp.margins import FAMILIES, Emos, MarginModel
from mvpp.methods import Method
from mvpp.methods.registry import method_class, method_names
from mvpp.methods.task import Levels, Placement
from mvpp.regression import Formula
from mvpp.scores.registry import check_score, score_rule

MOST_DRAWS, _LARGEST_SIZE = 10_000, 100_000
_LONGEST_HORIZON = 100_000
_SIZE_WITHOUT_MEMBERS = 50
_INFORMATION = "training.information"

Tests = Literal["cosine", "newey-west", "hln"]


@dataclass(frozen=True, kw_only=True)
class ScoringOptions:
    """How ensembles are drawn and scored.

    Attributes
    ----------
    draws
        How many ensembles a random method's score is the mean of.
    size
        Members in each ensemble. By default as many as the raw ensemble has, or else 50.
    crps_dims
        Whether the CRPS is averaged over `all` dims, or that of the `first`.
    placement
        `own`: the members as the method makes them. `quantiles`: the shared margins' quantiles in
        their rank order. `support-points`: the same, after giving support points to each method
        that turns noise into members.
    levels
        The levels of those quantiles: `equidistant`, i / (m + 1), or `midpoints`, (i - 1/2) / m.
    views
        Further placements, under which the same fits are scored too.
    split_information
        Whether a grid under `--information` is run a second time, with the least information, so
        that its gains have that part too.
    standardise
        Whether each dim is centred and scaled by its training observations before scoring.
    stream
        Which simulated repetition's random numbers to take, as `mvpp simulate` prints it.
    tests
        The variance behind the tests: by default `cosine` for cases with dates or an interval, and
        else `hln`. `cosine` also gives the intervals and ranks; otherwise a block bootstrap does.
    horizon
        How many runs apart two forecasts must be so as not to overlap. By default 1 or, for
        `cosine` on such cases, the longest lead time over the spacing of the runs.
    """

    draws: int = 10
    size: int | None = None
    crps_dims: Literal["all", "first"] = "all"
    placement: Placement = "own"
    levels: Levels = "equidistant"
    views: tuple[Placement, ...] = ()
    split_information: bool = True
    standardise: bool = False
    stream: str | None = None
    tests: Tests | None = None
    horizon: int | None = None

    def __post_init__(self) -> None:
        check_count("draws", self.draws, 1, MOST_DRAWS)
        if self.size is not None:
            check_count("size", self.size, 2, _LARGEST_SIZE)
        if self.horizon is not None:
            check_count("horizon", self.horizon, 1, _LONGEST_HORIZON)
        self.seeds(0, "")

    @property
    def takes_only_order(self) -> bool:
        """Whether no method's members are scored as it makes them."""
        return "own" not in (self.placement, *self.views)

    def size_for(self, forecasts: Forecasts) -> int:
        if self.size is not None:
            values, what = len(forecasts) * self.size * forecasts.n_dims, "cases × size × dims"
            require(values <= MOST_VALUES, f"scoring: {what}", values, f"at most {MOST_VALUES:,}")
            return self.size
        return _SIZE_WITHOUT_MEMBERS if forecasts.ensemble is None else forecasts.ensemble.shape[1]

    def seeds(self, seed: int, problem: str) -> Seeds:
        """The random streams of a file's `problem`."""
        try:
            return Seeds((seed, *([problem] if self.stream is None else json.loads(self.stream))))
        except (ValueError, TypeError):
            raise InputError("stream must be the text that `mvpp simulate` prints") from None


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """The margins, methods and scores to run.

    A result has a row for each of `methods` or, if `crossed`, for each of `margin_models` with
    each of them. `reference` is a row. A margin model is named as registered, or by a family,
    which stands for EMOS with that family. `options` holds the dotted options by their owner.
    """

    methods: tuple[str, ...]
    reference: str
    scores: tuple[str, ...]
    margin_models: tuple[str, ...] = ("emos",)
    crossed: bool = False
    training: Scheme = field(default_factory=Scheme)
    scoring: ScoringOptions = field(default_factory=ScoringOptions)
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def margins(self) -> Emos:
        """What the options under `margins` say."""
        return build(Emos, self.options.get("margins", {}), owner="margins")

    @property
    def formula_variables(self) -> set[str]:
        """What the formulas of EMOS name."""
        formulas = filter(None, (self.margins.location, self.margins.scale))
        return {name for text in formulas for name in Formula(text).variables}

    def row(self, margins: str, method: str) -> str:
        return str(Row(margins, method)) if self.crossed else method

    def method(self, name: str) -> Method:
        """A new, unfitted instance of the method, with its options."""
        kind = method_class(name)
        return build(kind, self._informed(name, kind, self.options.get(name, {})), owner=name)

    def margin_model(self, name: str) -> MarginModel:
        """A new, unfitted instance, with its options and those under `margins` that it has."""
        kind = margin_class(name)
        shared = self.options.get("margins", {})
        options = {key: value for key, value in shared.items() if key in option_names(kind)}
        if name in FAMILIES:
            options["family"] = name
            if not name.startswith(("censored", "truncated")):
                options.pop("transform", None)  # it is meant for the grid's other families
        own = {} if name in METHODS else self.options.get(name, {})
        options = self._informed(name, kind, options | dict(own))
        return build(kind, options, owner="margins" if name == "emos" else name)

    def _informed(self, name: str, kind: type, options: Mapping[str, Any]) -> dict[str, Any]:
        """`options`, with the information that all have if `kind` takes the shared predictors."""
        equal = self.training.information
        if equal == "own" or not takes_predictors(kind):
            return dict(options)
        if options.get("information", equal) != equal:
            raise InputError(f"{name}.information conflicts with --information {equal}")
        return {**options, "information": equal}


def takes_predictors(kind: type) -> bool:
    return "information" in option_names(kind)


def margin_class(name: str) -> type[MarginModel]:
    if name not in FAMILIES and name not in MARGIN_MODELS:
        raise unknown_name("margins", name, [*MARGIN_MODELS.names(), *FAMILIES])
    return MARGIN_MODELS["emos" if name in FAMILIES else name]


def check_scores(scores: Sequence[str]) -> tuple[str, ...]:
    for score in listed(scores):
        check_score(score)
    return listed(scores)


def make_procedure(
    options: Mapping[str, Any], *, methods: Sequence[str], reference: str, scores: Sequence[str]
) -> Procedure:
    """Check and assemble dotted `options`, such as `margins.loss` or `gca.estimate`."""
    groups = group_options(options)
    margin_models, crossed = _margin_models(groups["margins"])
    methods = listed(methods)
    of_margins, of_method, _ = Row.parse(reference)
    for name in (*methods, of_method):
        if name not in METHODS:
            raise METHODS.unknown(name)
    if of_margins and (not crossed or of_margins not in margin_models):
        raise InputError(f"the reference {reference} needs {of_margins} in --margins-grid")
    procedure = Procedure(
        methods=tuple(dict.fromkeys(methods if of_method in methods else (of_method, *methods))),
        reference=str(Row(of_margins or margin_models[0], of_method)) if crossed else of_method,
        scores=check_scores(scores),
        margin_models=margin_models,
        crossed=crossed,
        training=_scheme(groups.pop("training", {})),
        scoring=build(ScoringOptions, groups.pop("scoring", {}), owner="scoring"),
        options=dict(groups),
    )
    to_check = ["emos", *margin_models]
    for name in groups:
        if name in METHODS:
            with naming_bugs(name, METHODS):
                procedure.method(name)
        elif name in SCORES:
            score_rule(name, groups[name])
        elif name != "margins":
            to_check.append(name)
    for name in to_check:
        with naming_bugs(name, MARGIN_MODELS):
            procedure.margin_model(name)
    if procedure.training.information == "forecasts":
        _require_no_observation(procedure.formula_variables)
    if not crossed and (extra := margin_class(margin_models[0]).needs_extra):
        try:
            require_extra(extra)
        except InputError as error:
            raise InputError(f"the margins {margin_models[0]} cannot be used: {error}") from None
    return procedure


def _require_no_observation(named: set[str]) -> None:
    if observed := sorted(filter(is_observed, named)):
        raise InputError(
            f"the margins' formula names {observed[0]!r}, which by its name is an observation, and "
            "--information forecasts hides those; take --information history, or leave it out"
        )


def with_information(options: Mapping[str, Any] | None, information: str) -> dict[str, Any]:
    """Dotted `options` with the one that the argument `information` stands for."""
    options = dict(options or {})
    if information != "own" and options.setdefault(_INFORMATION, information) != information:
        raise InputError(f"information is {information}, but {_INFORMATION} says otherwise")
    return options


def group_options(options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Dotted options by their owner."""
    owners = ["margins", "training", "scoring", *method_names(), *MARGIN_MODELS.names()]
    groups: dict[str, dict[str, Any]] = defaultdict(dict)
    for key, value in options.items():
        owner, _, option = key.partition(".")
        if (owner not in owners and owner not in SCORES) or not option:
            known = [f"{name}.{option or owner}" for name in (*owners, *SCORES.names())]
            raise unknown_name("option", key, known)
        option, _, entry = option.partition(".")  # as in margins.upper.cloud=100
        earlier = groups[owner].get(option, {})
        if entry and not isinstance(earlier, Mapping):
            raise InputError(f"{key} conflicts with {owner}.{option}, which is also given")
        groups[owner][option] = {**earlier, entry: value} if entry else value
    return groups


def _margin_models(options: dict[str, Any]) -> tuple[tuple[str, ...], bool]:
    """Takes `model` and `grid` out of the margins' `options`."""
    model, grid = options.pop("model", None), options.pop("grid", None)
    if grid is None:
        return (model or "emos",), False
    if model is not None or not listed(grid):
        raise InputError("give either one margin model, or a grid of them as in emos,stack")
    return listed(grid), True


def _scheme(options: Mapping[str, Any]) -> Scheme:
    scheme, moving = build(Scheme, options, owner="training"), ["rolling", "expanding"]
    users = {"window": ["rolling"], "folds": ["k-fold"], "frozen": ["fixed"]}
    for key, schemes in (users | {"peek": moving, "refit": moving}).items():
        if key in options and getattr(scheme, key) and scheme.scheme not in schemes:
            raise InputError(f"training: {key} is for the scheme {schemes[0]}, not {scheme.scheme}")
    return scheme
