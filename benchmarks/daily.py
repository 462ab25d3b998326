"""The daily job: whether it gives what the backtest promised, and what one day costs.

Run `mvpp datasets fetch` first, and then `python benchmarks/daily.py [replay] [speed]`.
`replay` takes the first 120 runs of each test period; `replay=N` takes N, and `replay=all` all.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from mvpp import stages
from mvpp.data import Layout, read, write
from mvpp.scores import energy

DATA_SETS, RUNS = ("magdeburg-temperature", "glofas-discharge"), 120
STATIONS, LEADS, MEMBERS, YEARS = 200, (24, 48, 72, 96, 120), 20, 2
FITTED = 10  # stations


def replay(name: str, runs: int | None, folder: Path) -> None:
    """Each day has the runs so far, and the observations whose valid time has come."""
    dataset = read(f"dataset:{name}", Layout(gaps="partial"))
    write(dataset.problems["all"], folder / "archive.csv")
    table = pd.read_csv(folder / "archive.csv", parse_dates=["init"])
    days = table["init"][table["init"] >= dataset.test_from].unique()[:runs]
    table, layout = table[table["init"] <= days[-1]], Layout(across="station,lead")
    archive = read(table, layout)
    result = stages.compare(archive, test_from=dataset.test_from, methods=["auto"], jobs=1)
    backtest = result.summary.set_index(["method", "score"])["mean"]["auto", "energy"]

    model = stages.fit(archive, "auto", test_from=dataset.test_from, jobs=1)
    cases, scores = archive.problems["all"], []
    since = table[table["init"] >= days[0] - pd.Timedelta(hours=2 * table["lead"].max())]
    valid = since["init"] + pd.to_timedelta(since["lead"], "h")
    for day, obs in zip(cases.times, cases.obs, strict=True):
        if day >= days[0]:  # the cases that the backtest scores
            history = since.assign(obs=since["obs"].where(valid <= day))[since["init"] <= day]
            today = history[history["init"] == day].drop(columns="obs")
            scores.append(energy(obs[None], model.apply(today, history=history)["all"].ensemble))
    excess = np.mean(scores) / backtest - 1
    print(
        f"{name}, {len(scores)} runs from {days[0]:%F} to {days[-1]:%F}: energy score "
        f"{np.mean(scores):.5f} day by day, {backtest:.5f} in the backtest, {excess:+.4%}"
    )


def network(stations: int, days: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Runs whose errors persist, and observations by valid time."""
    rng, times = np.random.default_rng(1), pd.date_range("2000-01-01", periods=days + len(LEADS))
    weather, drift = lfilter([1], [1, -0.8], rng.normal(size=(2, len(times), stations)), axis=1)
    day, station, step = (each.ravel() for each in np.indices((days, stations, len(LEADS))))
    centre = (10 + 2 * weather + drift / 2)[day + step + 1, station]
    centre += rng.normal(size=len(day)) * (step + 2) / 4
    members = (centre[:, None] + rng.normal(size=(len(day), MEMBERS)) / 2).round(2)
    runs = pd.DataFrame({"init": times[day], "station": station, "lead": np.array(LEADS)[step]})
    runs[[f"m{k + 1}" for k in range(MEMBERS)]] = members
    reports = {"valid": times.repeat(stations), "station": np.tile(range(stations), len(times))}
    return runs, pd.DataFrame(reports | {"obs": (10 + 2 * weather).ravel().round(2)})


def copied(table: pd.DataFrame, copies: int) -> pd.DataFrame:
    return pd.concat(table.assign(station=table["station"] + k * FITTED) for k in range(copies))


def day_cost(
    model: stages.Model, runs: pd.DataFrame, reports: pd.DataFrame, years: int, *, daily: bool
) -> float:
    """CPU seconds from the model file to the output, with CSV files of runs and of observations."""
    first, last = runs["init"].unique()[[365 * YEARS, 365 * (YEARS + years) - 1]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model.save(folder / "model.mvpp")
        (history := folder / "history").mkdir()
        runs[runs["init"] == last].to_csv(today := folder / "today.csv", index=False)
        for time_name, table in {"init": runs, "valid": reports}.items():
            table = table[table[time_name].between(first, last)]
            for day, rows in table.groupby(time_name) if daily else [(last, table)]:
                rows.to_csv(history / f"{time_name}-{day:%F}.csv", index=False)
        model.apply(today, history=today)["0"]  # warms up
        start = time.process_time()
        ensembles = stages.load(folder / "model.mvpp").apply(today, history=history)
        ensembles.write(folder / "today.nc")
        return time.process_time() - start


def speed() -> None:
    runs, reports = network(FITTED, 365 * 11 * YEARS)
    days = runs["init"].unique()
    training = read(runs[runs["init"] < days[365 * YEARS]], observations=reports)
    model = stages.fit(training, "auto", jobs=1)
    short, long = (day_cost(model, runs, reports, k * YEARS, daily=False) for k in (1, 10))
    print(
        f"Ten times the history, at {FITTED} stations: {long:.1f} s for {short:.1f} s, "
        f"{long / short:.1f} times as much"
    )
    # Copies of the fitted stations cost `apply` as much as others would, and spare their fits.
    problems = {str(k): model._problems[str(k % FITTED)] for k in range(STATIONS)}
    model, end = replace(model, _problems=problems), days[365 * 2 * YEARS]
    runs = copied(runs[runs["init"] < end], STATIONS // FITTED)
    reports = copied(reports[reports["valid"] < end], STATIONS // FITTED)
    for files, daily in {"two files": False, "two files a day": True}.items():
        cost = day_cost(model, runs, reports, YEARS, daily=daily)
        print(
            f"One day of {STATIONS} stations × {len(LEADS)} leads × {MEMBERS} members, {YEARS} "
            f"years of history in {files}: {cost:.1f} s"
        )


if __name__ == "__main__":
    asked = dict(each.partition("=")[::2] for each in sys.argv[1:] or ["replay", "speed"])
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        for name in DATA_SETS if "replay" in asked else ():
            count = None if asked["replay"] == "all" else int(asked["replay"] or RUNS)
            replay(name, count, Path(scratch))
        if "speed" in asked:
            speed()
