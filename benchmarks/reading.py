"""Reading forecasts, against the plainest use of pandas and xarray: reading.py [PART ...].

`large` reads one large CSV file and NetCDF file. `runs` reads 730 files of one run each, against
`xarray.open_mfdataset`, which needs dask. The baselines check nothing, count no gaps and know the
layout. `store` measures the memory that ten stations of a Zarr store of 5 GB take. Only the chunks
that hold them are written; Zarr reads the others as fill values, which take as much memory as
written ones.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from timing import cpu_seconds, report

from mvpp.data import read
from mvpp.data.checks import suspicions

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
    report(task, ours, baseline=theirs)
    dataset = read(path)
    checks = cpu_seconds(lambda: suspicions(dataset.problems.blocks, dataset.layout), repeats=1)
    print(f"{'  of which the checks on the numbers':<52} {checks * 1e3:>10.2f} ms")


def large(folder: Path) -> None:
    grid = forecasts()
    part = grid.isel(station_id=slice(8)).assign_coords(step=6 * np.arange(LEADS))
    table = part.t2m.to_series().unstack().add_prefix("m").assign(obs=part.obs.to_series())
    table.to_csv(folder / "long.csv", float_format="%.3f")
    compare(f"CSV, {len(table):,} rows of {MEMBERS} members", folder / "long.csv", with_pandas)
    for place, order in {"first": ("station_id", ...), "last": (..., "station_id")}.items():
        grid.transpose(*order).to_netcdf(folder / "grid.nc")
        compare(f"NetCDF, {STATIONS} stations, stored {place}", folder / "grid.nc", with_xarray)


def runs(folder: Path) -> None:
    t2m = forecasts().t2m.isel(station_id=slice(10))
    paths = [folder / f"run{day:03}.nc" for day in range(DAYS)]
    for day, path in enumerate(paths):
        t2m.isel(time=day).to_netcdf(path)

    def with_mfdataset() -> None:
        options = {"combine": "nested", "concat_dim": "time", "decode_timedelta": True}
        with xr.open_mfdataset(paths, **options) as files:
            files.t2m.load(scheduler="synchronous")

    ours = cpu_seconds(lambda: [len(each) for each in read(paths).forecasts.values()], repeats=1)
    theirs = cpu_seconds(with_mfdataset, repeats=1)
    report(f"NetCDF, {DAYS} files of one run", ours, baseline=theirs)


READ_STORE = """
import sys
from mvpp.data import Layout, read
dataset = read(sys.argv[1], Layout(select={"station_id": sys.argv[2]}))
assert [len(each) for each in dataset.forecasts.values()] == [730] * 10
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""


def store(folder: Path) -> None:
    import zarr

    t2m, path, chosen = forecasts().t2m[:10], folder / "store.zarr", np.arange(10) * 161
    axes = t2m.coords.to_dataset().assign_coords(station_id=np.arange(1620))
    axes.to_zarr(path, zarr_format=2, consolidated=False)
    shape = (axes.sizes["station_id"], *t2m.shape[1:])
    values = zarr.open_group(path).create_array(
        "t2m", shape=shape, chunks=(10, 73, LEADS, MEMBERS), dtype="f4"
    )
    values.attrs["_ARRAY_DIMENSIONS"] = list(t2m.dims)
    for first in chosen // 10 * 10:
        values[first : first + 10] = t2m.values
    command = [sys.executable, "-c", READ_STORE, str(path), ",".join(map(str, chosen))]
    peak = int(subprocess.run(command, check=True, capture_output=True).stdout) * 1024 / 1e9
    print(f"Zarr, 10 stations of {values.nbytes / 1e9:.1f} GB: a peak of {peak:.2f} GB")


if __name__ == "__main__":
    parts = {"large": large, "runs": runs, "store": store}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](Path(scratch))
