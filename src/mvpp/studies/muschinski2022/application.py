"""The application of section 6: temperatures at Innsbruck for several lead times."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

import mvpp.data
from mvpp import scores
from mvpp.arrays import Array
from mvpp.data.cases import Cases, day_of_year
from mvpp.data.schemes import Scheme
from mvpp.errors import InputError
from mvpp.experiment.seeds import Seeds
from mvpp.gaussian import FittedGaussian, GaussianRegression
from mvpp.studies.muschinski2022.simulation import mcmc
from mvpp.studies.plan import Output

_SEASON = "s(yday, bs='cc')"
_MODEL = GaussianRegression(
    "obs", f"{_SEASON} + {_SEASON}:mean", f"{_SEASON} + {_SEASON}:logsd", _SEASON
)
_SCORED_MEMBERS, _DRAWN_MEMBERS = 500, 50
_LONGEST_ORDER = 5  # the paper's AD-5
_DAYS = np.arange(1.0, 367, 5)


def posterior(*, path: str, iterations: int, days: Sequence[str], seed: int) -> Output:
    """The tables of Figs. 5 and 6, from MCMC on all cases."""
    cases, times, leads = _read(path)
    rng, table = Seeds((seed, "muschinski2022")).rng("posterior"), _table(cases, times)
    fitted = _MODEL.fit(table, mcmc(iterations, rng))
    scenarios, correlations = [], []
    for day in days:
        case = int(np.abs(times - np.datetime64(day)).argmin())
        forecast = fitted.predict(_rows(table, [case]))
        date = str(times[case].astype("datetime64[D]"))
        members = forecast.sample(_DRAWN_MEMBERS, rng)[0]
        curves = {"obs": cases.obs[case], "mean": forecast.mean[0]}
        curves |= {f"member {number + 1}": values for number, values in enumerate(members)}
        for curve, values in curves.items():
            scenarios.append(
                pd.DataFrame({"date": date, "curve": curve, "lead": leads, "value": values})
            )
        pairs = {"first": np.repeat(leads, len(leads)), "second": np.tile(leads, len(leads))}
        correlations.append(
            pd.DataFrame({"date": date} | pairs | {"correlation": forecast.correlation.ravel()})
        )
    tables = {
        "seasons": _seasons(fitted, leads),
        "scenarios": pd.concat(scenarios).drop_duplicates(["date", "curve", "lead"]),
        "correlations": pd.concat(correlations).drop_duplicates(["date", "first", "second"]),
    }
    return Output(tables, [f"Figs. 5 and 6: {note}" for note in fitted.warnings])


def cross_validation(*, path: str, folds: int, reorderings: int, seed: int) -> Output:
    """Each model's mean scores by month, and its run times."""
    cases, times, _ = _read(path)
    seeds, table = Seeds((seed, "muschinski2022")), _table(cases, times)
    natural = np.arange(cases.n_dims)
    runs = {name: (model, natural) for name, model in _models(cases.n_dims).items()}
    for number in range(1, reorderings + 1):
        order = seeds.rng("reordering", number).permutation(cases.n_dims)
        runs[f"Reordering {number}"] = replace(_MODEL, parameterisation="basic"), order

    by_case, runtimes, notes = [], [], []
    for fold, split in enumerate(Scheme(scheme="k-fold", folds=folds).splits(cases, 0), 1):
        for name, (model, order) in runs.items():
            ordered = {
                key: each[:, order] if each.ndim == 2 else each for key, each in table.items()
            }
            train, test = _rows(ordered, split.train), _rows(ordered, split.test)
            start = time.process_time()
            fitted = model.fit(train)
            runtimes.append({"model": name, "fold": fold, "seconds": time.process_time() - start})
            notes += [f"{name}, fold {fold}: {note}" for note in fitted.warnings]
            forecast = fitted.predict(test)
            # Sharing random numbers between the models sharpens their comparison.
            members = forecast.sample(_SCORED_MEMBERS, seeds.rng("scenarios", fold))
            columns = {
                "model": name,
                "order": " ".join(str(dim + 1) for dim in order),
                "month": times[split.test].astype("datetime64[M]").astype(str),
                "dss": forecast.dss(test["obs"]),
                "variogram": scores.variogram(test["obs"], members, p=0.5, fair=True),
            }
            by_case.append(pd.DataFrame(columns))
    months = pd.concat(by_case).groupby(["model", "order", "month"], sort=False, as_index=False)
    return Output({"months": months.mean(), "runtimes": pd.DataFrame(runtimes)}, notes)


def _read(path: str) -> tuple[Cases, np.ndarray, Array]:
    layout = mvpp.data.Layout(time="init", obs="obs_*", mean="mean_ens_*", log_sd="logsd_ens_*")
    (cases,) = mvpp.data.read(path, layout).problems.values()
    if cases.times is None or cases.leads is None:
        raise InputError(f"{path}: the columns must end in lead times in hours, as obs_192 does")
    return cases, cases.times, cases.leads


def _table(cases: Cases, times: np.ndarray) -> dict[str, Array]:
    columns = {"obs": cases.obs, "mean": cases.mean, "logsd": np.log(cases.sd)}
    return columns | {"yday": day_of_year(times)}


def _rows(table: dict[str, Array], rows: Sequence[int] | np.ndarray) -> dict[str, Array]:
    return {name: values[rows] for name, values in table.items()}


def _models(n_dims: int) -> dict[str, GaussianRegression]:
    models = {}
    for kind in ("basic", "modified"):
        name, full = f"{kind.capitalize()} Cholesky", replace(_MODEL, parameterisation=kind)
        models[name] = full
        for order in range(min(n_dims - 2, _LONGEST_ORDER), 0, -1):
            models[f"{name} AD-{order}"] = replace(full, order=order)
    return models | {
        "AR(1)": replace(_MODEL, parameterisation="ar1"),
        "Constant correlation": replace(_MODEL, parameterisation="constant", dependence="1"),
    }


def _seasons(fitted: FittedGaussian, leads: Array) -> pd.DataFrame:
    """Each curve of Fig. 5. A slope is the change in the predictor as its covariate goes to 1."""
    at_0, at_1 = (
        {"yday": _DAYS} | dict.fromkeys(["mean", "logsd"], np.full(len(_DAYS), value))
        for value in (0.0, 1.0)
    )
    parts = []
    for dim, label in enumerate(fitted.dims):
        curves: dict[str, Array] = {}
        for name in ("mu", "log_psi"):
            intercept = fitted.predictor_draws(f"{name}[{label}]", at_0)
            slope = fitted.predictor_draws(f"{name}[{label}]", at_1) - intercept
            curves |= {f"{name} intercept": intercept, f"{name} slope": slope}
        for lag in (1, 4):
            if lag <= dim:
                name = f"phi[{fitted.dims[dim - lag]},{label}]"
                curves[f"phi lag {lag}"] = fitted.predictor_draws(name, at_0)
        for effect, draws in curves.items():
            lower, upper = np.quantile(draws, [0.025, 0.975], axis=(0, 1))
            place = {"effect": effect, "lead": leads[dim], "yday": _DAYS}
            band = {"estimate": draws.mean(axis=(0, 1)), "lower": lower, "upper": upper}
            parts.append(pd.DataFrame(place | band))
    return pd.concat(parts)
