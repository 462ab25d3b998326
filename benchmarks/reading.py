"""Reading a large CSV file and a NetCDF file, against the plainest use of pandas and xarray.

The baselines check nothing, count no gaps and know the layout; the target is three times theirs.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from timing import cpu_seconds, report

from mvpp.data import read

STATIONS, DAYS, LEADS, MEMBERS = 46, 730, 21, 51  # a fifth of EUPPBench


def forecasts() -> xr.Dataset:
    shape = (STATIONS, DAYS, LEADS, MEMBERS)
    values = np.random.default_rng(1).standard_normal(shape, dtype=np.float32)
    coordinates = {
        "station_id": np.arange(STATIONS),
        "time": pd.date_range("2017-01-01", periods=DAYS),
        "step": pd.to_timedelta(6 * np.arange(LEADS), "h"),
        "number": np.arange(MEMBERS),
    }
    t2m = xr.DataArray(values, coordinates)
    return xr.Dataset({"t2m": t2m, "obs": t2m.isel(number=0, drop=True)})


def with_pandas(path: Path) -> list[np.ndarray]:
    table = pd.read_csv(path, parse_dates=["time"])
    groups = table.set_index(["time", "step"]).groupby("station_id")
    return [group.unstack().to_numpy() for _, group in groups]


def with_xarray(path: Path) -> None:
    with xr.open_dataset(path, decode_timedelta=True) as file:
        for _, station in file.t2m.load().groupby("station_id"):
            members = station.squeeze().transpose("time", "step", "number").astype(np.float64)
            members.values.std(axis=2)


def compare(task: str, path: Path, baseline: Callable[[Path], object]) -> None:
    ours = cpu_seconds(lambda: [len(cases) for cases in read(path).problems.values()], repeats=2)
    theirs = cpu_seconds(lambda: baseline(path), repeats=2)
    report(task, ours, baseline=theirs, target=3 * theirs)


def main(folder: Path) -> None:
    grid = forecasts()
    part = grid.isel(station_id=slice(8)).assign_coords(step=6 * np.arange(LEADS))
    table = part.t2m.to_series().unstack().add_prefix("m").assign(obs=part.obs.to_series())
    table.to_csv(folder / "long.csv", float_format="%.3f")
    compare(f"CSV, {len(table):,} rows of {MEMBERS} members", folder / "long.csv", with_pandas)
    for place, order in {"first": ("station_id", ...), "last": (..., "station_id")}.items():
        grid.transpose(*order).to_netcdf(folder / "grid.nc")
        compare(f"NetCDF, {STATIONS} stations, stored {place}", folder / "grid.nc", with_xarray)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
