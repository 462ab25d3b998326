"""Checks on the track `dependence`, in which only the order of the members differs.

    python benchmarks/dependence.py --find | --speed | --truth
    python benchmarks/dependence.py analog-errors flow auto:template=blend [--levels midpoints]

`--find` applies the rule by which a data set is a task of the track. It and `--trial` read no test
period: they score the last quarter of the training period, after training on the rest. They and the
comparison of methods need `mvpp datasets fetch`.
"""

import argparse
from dataclasses import replace
from functools import partial
from itertools import product
from typing import get_args

import numpy as np
from scipy.special import ndtri
from threadpoolctl import threadpool_limits
from timing import cpu_seconds

from mvpp._core.arrays import Array
from mvpp.benchmark.attempts import attempt
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.edition import OFFICIAL, Edition, Track
from mvpp.benchmark.task_data import trial_of
from mvpp.evaluation.procedure import make_procedure
from mvpp.evaluation.scoring import Scorer
from mvpp.evaluation.seeds import DEFAULT_SEED
from mvpp.evaluation.sharing import SharedMargins
from mvpp.methods.task import Levels, member_levels
from mvpp.scores.dependence import DEPENDENCE_SCORES, roughness
from mvpp.verification import diebold_mariano

TRACK = OFFICIAL.tracks["dependence"]
LEVEL = 0.05


def contender_for(method: str) -> Contender:
    """`method` is a name, with any options as in `auto:template=blend`."""
    name, *settings = method.split(":")
    return Contender(method=name, options=dict(f"{name}.{each}".split("=") for each in settings))


def find(edition: Edition) -> None:
    print("| Data set | Cases | GCA's gain in roughness over independence | p | In the track |")
    print("|---|---:|---:|---:|---|")
    track = replace(TRACK, scores=("roughness",))
    for name, task in edition.tasks.items():
        without, gaussian = (
            attempt(edition, Contender(method=method), track, task).scores.get("roughness")
            for method in ("independent", "gca")
        )
        if without is None or gaussian is None:
            print(f"| `{name}` | {task.test_cases} | no neighbours | | no |")
            continue
        test = diebold_mariano(without, gaussian, variance="cosine", horizon=task.horizon)
        joins = "yes" if test.statistic > 0 and test.p_value < LEVEL else "no"
        gain = 100 * (1 - sum(gaussian) / sum(without))
        print(f"| `{name}` | {task.test_cases} | {gain:.1f} % | {test.p_value:.2g} | {joins} |")


def compare(methods: list[str], edition: Edition, track: Track) -> None:
    """Print by how many per cent each method's scores are below GCA's."""
    print(f"| Method | Task | {' | '.join(track.scores)} |\n|---|---|" + "---:|" * 7)
    ratios: dict[str, list[Array]] = {method: [] for method in methods}
    for name, task in edition.tasks.items():
        reference = attempt(edition, Contender(method=track.reference), track, task).scores
        for method in methods:
            found = attempt(edition, contender_for(method), track, task)
            if found.status != "ran":
                print(f"| `{method}` | `{name}` | {found.remark} |")
                continue
            own = np.array([sum(found.scores[s]) / sum(reference[s]) for s in track.scores])
            ratios[method].append(own)
            print(f"| `{method}` | `{name}` | {_gains(own)} |")
    for method, by_task in ratios.items():
        if by_task:
            mean = np.exp(np.log(by_task).mean(axis=0))
            print(f"| `{method}` | Geometric mean of {len(by_task)} | {_gains(mean)} |")


def speed() -> None:
    """The four scores' CPU seconds for one ensemble of 50 members, beside `variogram-0.5`'s."""
    names, rng = (*DEPENDENCE_SCORES, "variogram-0.5"), np.random.default_rng(DEFAULT_SEED)
    procedure = make_procedure({}, methods=[], reference="gca", scores=names)
    print(f"| Cases × dims | Missing | {' | '.join(names)} |\n|---|" + "---:|" * 6)
    for n_cases, n_dims, missing in [(326, 240, 0), (20, 969, 0), (20, 969, 0.2)]:
        members = rng.normal(size=(n_cases, n_dims, 50)).swapaxes(1, 2)
        obs = rng.normal(size=(n_cases, n_dims))
        obs[rng.random(obs.shape) < missing] = np.nan
        pairs = np.arange(n_dims - 1)[:, None] + [0, 1]
        shared = SharedMargins(np.sort(members, axis=1), pairs)
        scorer = replace(Scorer.of(obs, None, procedure), shared=shared)
        times = (cpu_seconds(partial(scorer.of_ensemble, name, members), 1) for name in names)
        print(f"| {n_cases} × {n_dims} | {missing:.0%} | {' | '.join(f'{t:.2f}' for t in times)} |")


def against_truth() -> None:
    """The gain in roughness over the true AR(1) copula, where 1 - ρ is 15 % too low or too high."""
    rng, placements = np.random.default_rng(DEFAULT_SEED), ("random", *get_args(Levels))
    print(f"| Dims | ρ | {' | '.join(f'{p}: smoother | rougher' for p in placements)} |")
    print("|" + "---:|" * 8)
    for (n_dims, n_cases), rho in product([(5, 4000), (24, 1000), (240, 200)], (0.5, 0.95)):
        obs = _correlated(rng.normal(size=(n_cases, n_dims)), rho)
        noise = rng.normal(size=(n_cases, 50, n_dims))
        samples = [_correlated(noise, 1 - (1 - rho) * factor) for factor in (1, 0.85, 1.15)]
        means = np.array(
            [[_placed_roughness(obs, x, each) for x in samples] for each in placements]
        )
        print(f"| {n_dims} | {rho} | {_gains((means[:, 1:] / means[:, :1]).ravel())} |")


def _correlated(noise: Array, rho: float) -> Array:
    values = noise.copy()
    for dim in range(1, values.shape[-1]):
        values[..., dim] = rho * values[..., dim - 1] + np.sqrt(1 - rho**2) * noise[..., dim]
    return values


def _placed_roughness(obs: Array, sample: Array, placement: str) -> float:
    levels: Levels = "midpoints" if placement == "midpoints" else "equidistant"
    quantiles = ndtri(member_levels(sample.shape[1], levels))
    members = sample if placement == "random" else quantiles[sample.argsort(1).argsort(1)]
    pairs = np.arange(obs.shape[1] - 1)[:, None] + [0, 1]
    shared = SharedMargins(np.broadcast_to(quantiles[:, None], sample.shape), pairs)
    return roughness(*shared.arguments(obs, members)).mean()


def _gains(ratios: Array) -> str:
    return " | ".join(f"{100 * (1 - ratio):z.1f}" for ratio in ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("methods", nargs="*", default=["analog-errors"])
    parser.add_argument("--find", action="store_true", help="say which data sets are tasks")
    parser.add_argument("--speed", action="store_true", help="time the four scores")
    parser.add_argument(
        "--truth", action="store_true", help="what wrong copulas gain on the true one"
    )
    parser.add_argument("--levels", choices=get_args(Levels), default="equidistant")
    parser.add_argument("--trial", action="store_true", help="stay inside the training periods")
    parser.add_argument("--tasks", type=lambda text: text.split(","), help="as in A,B")
    parser.add_argument("--draws", type=int, default=10, help="of each random method")
    given = parser.parse_args()
    edition = replace(OFFICIAL, draws=given.draws)
    with threadpool_limits(1):
        if given.speed:
            speed()
        elif given.truth:
            against_truth()
        elif given.find:
            find(trial_of(edition.only(tasks=given.tasks)))
        else:
            edition = edition.only([TRACK.name], given.tasks)
            track = replace(TRACK, options={**TRACK.options, "scoring.levels": given.levels})
            compare(given.methods, trial_of(edition) if given.trial else edition, track)


if __name__ == "__main__":
    main()
