"""`mvpp compare` on a generated file of EUPPBench's size, against one of a tenth of that size.

229 stations, 21 lead times, 730 days and 51 members, by station and joint over lead times, with
ECC-Q, the Schaake shuffle and GCA, on two cores. The larger file takes 720 MB in the temporary
folder. Memory is the peak of the sum over all processes.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

DAYS, LEADS, MEMBERS = 730, 21, 51


def generate(folder: Path, stations: int) -> None:
    rng = np.random.default_rng(0)
    weather = 280 + 5 * rng.standard_normal((stations, DAYS, LEADS), dtype=np.float32)
    members = rng.standard_normal((*weather.shape, MEMBERS), dtype=np.float32)
    members += weather[..., None] - 1
    errors = rng.standard_normal(weather.shape, dtype=np.float32).cumsum(axis=2) / 2
    axes = {
        "station_id": np.arange(stations),
        "time": np.datetime64("2017-01-01", "ns") + np.arange(DAYS) * np.timedelta64(1, "D"),
        "step": (6 * np.arange(LEADS)).astype("timedelta64[h]").astype("timedelta64[ns]"),
    }
    xr.Dataset({"t2m": ([*axes], weather + errors)}, axes).to_netcdf(folder / "obs.nc")
    axes["number"] = np.arange(MEMBERS)
    xr.Dataset({"t2m": ([*axes], members)}, axes).to_netcdf(folder / "forecasts.nc")


def compare(folder: Path) -> tuple[float, float]:
    """Wall-clock seconds and peak gigabytes."""
    command = [sys.executable, "-c", "from mvpp.cli import main; main()", "compare", "forecasts.nc"]
    command += ["--observations", "obs.nc", "--by", "station_id", "--across", "step", "--jobs", "2"]
    command += ["--methods", "ecc-q,schaake,gca", "--test-from", "2018-01-01", "--out", "out"]
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.1)
    if process.returncode:
        sys.exit("mvpp compare failed")
    return time.perf_counter() - start, peak / 1e9


if __name__ == "__main__":
    results = {}
    for stations in (2, 23, 229):  # the first only fills the kernels' cache
        with tempfile.TemporaryDirectory() as name:
            generate(Path(name), stations)
            results[stations] = compare(Path(name))
    for stations in (23, 229):
        print(
            f"{stations:>3} stations: {results[stations][0]:6.1f} s, {results[stations][1]:.2f} GB"
        )
    growth = np.divide(results[229], results[23])
    print(f"10 times the data: {growth[0]:.1f} times the time, {growth[1]:.1f} times the memory")
