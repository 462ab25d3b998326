"""The names by which columns are recognised, likeliest first, as `labels.plain` spells them."""

import re

_USUAL = {
    "time": "init inittime initdate initialisation initialization initialisationtime "
    "initializationtime forecastreferencetime reftime referencetime issuetime issuedate issued "
    "basetime unixtime datetime timestamp date time datum case",
    "valid_time": "validtime validdate valid verificationtime verificationdate targettime vdate",
    "lead": "lead leadtime leadtimes leadhours leadtimehours leadh lt step offset forecastperiod "
    "forecasthour fhour fhr horizon",
    "station": "station stationid stationcode stid stn sid site siteid location locationid id "
    "wmo wmoid icao stationname",
    "variable": "variable var parameter param element",
    "obs": "obs observation observations observed",
    "member": "member ensemblemember ensmember members number realization realisation mem ens",
    "value": "ensemble forecast forecasts fcst fc value prediction",
    "mean": "mean ensmean meanens ensemblemean",
    "sd": "sd enssd sdens ensemblesd std ensstd stdev stddev spread",
    "log_sd": "logsd logsdens enslogsd",
}
USUAL = {role: tuple(names.split()) for role, names in _USUAL.items()}
KEY_ROLES = ("station", "variable", "lead")
MEMBER_STEMS = ("m", "e", "ens", "mem", "member", "ensemble", "ensmember", "fc", "fcst", "pf")
OBSERVED = re.compile(r"(?i)(?<![a-z])(obs|observed|observation|pit|error|bias|resid)(?![a-z])")
CONTROL = re.compile(r".*(ctrl|control|cf)")
