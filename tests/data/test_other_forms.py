"""Further forms in which files state their units, times, members and stations."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from mvpp import InputError
from mvpp.data import Layout, read
from mvpp.data.units import conversion
from mvpp.stages import fit

MEMBERS = ["m1", "m2", "m3", "m4"]


def valid_times(table):
    return table.init + pd.to_timedelta(table.lead, unit="h")


@pytest.mark.parametrize(
    ("spellings", "target", "ten"),
    [
        ("10^-3 m|10**-3 m|mm water equivalent", "mm", 10),
        ("1/10 mm|tenths of mm", "mm", 1),
        ("tenths of degC|0.1C|1/10 °C", "K", 274.15),
        ("kg/(m2 s)|kg/m2s", "mm/h", 36_000),
        ("mm/(24 h)|mm (24h)-1", "mm/day", 10),
        ("cubic meters per second", "l/s", 10_000),
    ],
)
def test_scaled_and_compound_units(spellings, target, ten):
    for unit in spellings.split("|"):
        assert_allclose(conversion(unit, target, "here")(np.array([10.0])), ten, err_msg=unit)


@pytest.mark.parametrize(("unit", "target"), [("degC*10", "K"), ("10-3 m", "mm")])
def test_a_factor_that_has_two_readings_is_refused(unit, target):
    with pytest.raises(InputError, match="no known unit"):
        conversion(unit, target, "here")


@pytest.mark.parametrize("header", ["{}_{}", "{} {}", '{}[unit="{}"]', None])
def test_speeds_in_headers_or_in_two_columns_of_units(weather, header):
    table = weather.table.assign(**{name: weather.table[name] * 3.6 for name in MEMBERS})
    if header:
        names = {name: header.format(name, "km/h") for name in MEMBERS}
        table = table.rename(columns=names | {"obs": header.format("obs", "m/s")})
    else:
        table = table.assign(fc_units="km/h", obs_units="m/s")
    weather.assert_read(read(table))


@pytest.mark.parametrize(
    "attributes",
    [{"units": "days since initialization"}, {"units": "day(s)"}, {"long_name": "lead in days"}],
)
def test_lead_times_in_words(weather, attributes):
    forecasts = weather.forecasts.assign_coords(step=("step", [1, 2, 3], attributes))
    weather.assert_read(read(forecasts, observations=weather.series))


def test_observations_give_away_lead_times_in_days(weather):
    (warning,) = read(weather.table.assign(lead=weather.table.lead // 24)).warnings
    assert "--lead-units days" in warning


def test_a_plain_time_beside_the_issue_time(weather):
    table = weather.table
    weather.assert_read(read(table.assign(time=valid_times(table), lead=table.lead // 24)))
    weather.assert_read(read(table.assign(date=valid_times(table)).drop(columns="lead")))
    weather.assert_read(read(table.assign(datetime=table.init + pd.Timedelta(hours=5))))
    grid = weather.forecasts.rename(time="init").assign_coords(step=[1, 2, 3])
    grid["time"] = grid.init + grid.step * np.timedelta64(1, "D")
    weather.assert_read(read(grid, observations=weather.series))


def test_a_lead_time_that_is_called_time(weather):
    forecasts = weather.forecasts.rename(time="reftime").rename(step="time")
    weather.assert_read(read(forecasts, Layout(lead="time"), observations=weather.series))


def test_times_just_short_of_their_hour(weather):
    days = np.arange(74) - 1e-7 * (np.arange(74) % 2)
    series = weather.series.assign_coords(time=("time", days, {"units": "days since 2020-01-01"}))
    weather.assert_read(read(weather.forecasts, observations=series))


def test_valid_times_without_leap_days(weather):
    days = xr.date_range("2020-01-01", periods=74, calendar="noleap", use_cftime=True)
    forecasts = weather.forecasts.sel(step=48)
    forecasts["time"] = ("time", days[2:72], {"standard_name": "time"})
    cases = read(forecasts, observations=weather.series.assign_coords(time=days)).problems["all"]
    assert [str(time)[:10] for time in cases.times] == list(days[:70].strftime("%Y-%m-%d"))
    assert_allclose(cases.obs, weather.obs[:, 1])


@pytest.mark.parametrize("name", ["control_t2m", "ctl", "t2m_unperturbed"])
def test_names_of_a_control_run(weather, name):
    members = weather.forecasts
    grid = xr.Dataset({"t2m": members[..., 1:], name: members.isel(number=0, drop=True)})
    weather.assert_read(read(grid, observations=weather.series))


def test_counted_stations_go_by_the_text_beside_them(weather):
    def counted(data):
        return data.assign_coords(code=("station", data.station.values), station=range(3))

    weather.assert_read(
        read(counted(weather.forecasts), observations=counted(weather.series[:, ::-1]))
    )


def test_only_the_observations_are_in_a_file_a_station(weather):
    for station in "ABC":
        series = weather.series.sel(station=station, drop=True)
        series.to_dataframe().to_csv(f"obs_{station}.csv")
    weather.assert_read(read(weather.forecasts, Layout(station="file"), observations="obs_*.csv"))


def test_a_valid_range_of_unsigned_values(weather):
    packed = np.rint((weather.series.values + 20) * 1000).astype("u2").view("i2")
    packing = {"scale_factor": 0.001, "add_offset": -20.0, "valid_range": np.array([0, -6], "i2")}
    weather.series.copy(data=packed).assign_attrs(packing, _Unsigned="true").to_netcdf("obs.nc")
    weather.assert_read(read(weather.forecasts, observations="obs.nc"), atol=1e-3)


@pytest.mark.parametrize("groups", [{24: 0, 48: 1, 72: 2}, {24: 0, 48: 0, 72: 1}])
def test_tables_by_lead_time_whose_date_is_the_valid_time(weather, groups):
    table = weather.table.assign(date=valid_times(weather.table)).drop(columns="init")
    weather.assert_read(read([part for _, part in table.groupby(table.lead.map(groups))]))


def test_overlapping_files_that_were_packed_differently(weather):
    for name, runs, step in [("a.nc", slice(40), 0.001), ("b.nc", slice(30, 70), 0.0013)]:
        packing = {"dtype": "i2", "scale_factor": step, "add_offset": 10.0, "_FillValue": -32767}
        weather.forecasts[runs].to_netcdf(name, encoding={"t2m": packing})
    weather.assert_read(read("*.nc", observations=weather.series), atol=1e-3)


def test_files_of_two_variables(weather):
    other = weather.forecasts.copy(data=weather.forecasts - 5).rename("d2m")
    joined = read([weather.forecasts[:40], other[40:]], observations=weather.series)
    assert "different names were joined" in joined.warnings[0]
    chosen = read([other, weather.forecasts], Layout(members="t2m"), observations=weather.series)
    weather.assert_read(chosen)
    assert any(note.startswith("Not used, as they lack 't2m'") for note in chosen.notes)


def test_a_classic_file_that_lacks_its_last_value(weather):
    weather.forecasts.to_netcdf("cut.nc", format="NETCDF3_CLASSIC")
    weather.assert_read(read("cut.nc", observations=weather.series))
    Path("cut.nc").write_bytes(Path("cut.nc").read_bytes()[:-8])
    with pytest.raises(InputError, match=r"cut\.nc.*cut off"):
        read("cut.nc")


def test_groups_of_a_netcdf_file(weather):
    weather.forecasts.to_netcdf("groups.nc", group="forecast")
    weather.assert_read(read("groups.nc", observations=weather.series))
    weather.series.to_netcdf("groups.nc", group="analysis", mode="a")
    with pytest.raises(InputError, match="groups forecast, analysis"):
        read("groups.nc")


def test_apply_counts_the_forecasts_that_stay_empty(weather):
    model = fit(read(weather.table), "ecc-q", test_from="2020-02-20", jobs=1)
    forecasts = weather.forecasts[50:].copy()
    forecasts[3, 1, 1] = forecasts[4, 0, 2] = forecasts[5, :, 0] = np.nan
    ensembles = model.apply(forecasts, Layout(gaps="partial"))
    assert sum(np.isnan(each.ensemble[:, 0]).sum() for each in ensembles.values()) == 2
    assert "Gaps: of 177 forecasts, 2 are missing, and are left empty." in ensembles.notes
    assert "Gaps: left out 1 case without any forecast." in ensembles.notes


def test_dry_steps_stay_dry_in_sums_that_were_packed_one_by_one(weather):
    rain = weather.forecasts.copy(data=np.maximum(weather.members - 9, 0).round(1))
    sums = rain.copy(data=rain.values.cumsum(axis=1))
    steps = xr.DataArray([0.0007, 0.0011, 0.0013], dims="step")
    packed = sums.copy(data=(sums / steps).round() * steps)
    cases = read(packed, Layout(differences=True)).forecasts["A"]
    assert ((cases.ensemble == 0) == (rain.sel(station="A").values.swapaxes(1, 2) == 0)).all()


@pytest.mark.parametrize("suffix", ["nc", "csv"])
def test_a_lead_without_a_unit_beside_one_in_days_is_refused(tmp_path, suffix):
    for day, unit in ((1, "days"), (2, None)):
        path, time = tmp_path / f"{day}.{suffix}", pd.Timestamp(2020, 1, day)
        if suffix == "csv":
            lead = {f"lead [{unit}]" if unit else "lead": [1, 2]}
            pd.DataFrame({"init": time, **lead, "m1": 0.0, "m2": 1.0}).to_csv(path, index=False)
        else:
            axes = {"time": [time], "lead": ("lead", [1, 2], {"units": unit} if unit else {})}
            xr.Dataset({"t": (("time", "lead", "member"), np.ones((1, 2, 2)))}, axes).to_netcdf(
                path
            )
    with pytest.raises(InputError, match=rf"2\.{suffix}: its lead time has no unit"):
        read(tmp_path)
    assert read(tmp_path, Layout(lead_units="days")).forecasts["all"].leads.tolist() == [24, 48]
