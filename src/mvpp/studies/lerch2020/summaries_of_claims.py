"""The claims of Lerch et al. (2020), section 4, as bounds on mean DM statistics against ECC-Q."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mvpp.report.style import CRITICAL_VALUE
from mvpp.studies.boxplots.summaries import with_cell_labels
from mvpp.studies.findings import Finding, all_of, findings_table, mean_within

Bounds = tuple[float, float]
BETTER, WORSE = (CRITICAL_VALUE, np.inf), (-np.inf, -CRITICAL_VALUE)
EQUAL, NOT_WORSE = (-CRITICAL_VALUE, CRITICAL_VALUE), (-CRITICAL_VALUE, np.inf)
POSITIVE, NEGATIVE = (0.0, np.inf), (-np.inf, 0.0)

ES, VS, CRPS = ["energy"], ["variogram-1"], ["crps"]
S1, S3A, S3B = (f"setting == '{name}'" for name in ("gaussian", "periodic", "oscillating"))
S2B, S2E = (f"setting == 'censored-gev' and scenario == '{name}'" for name in "BE")
FIG1 = "setting != 'censored-gev'"


class Claim(NamedTuple):
    text: str
    cells: str
    methods: list[str]
    scores: list[str]
    bounds: Bounds


# fmt: off
CLAIMS = [
    Claim("Settings 1 and 3: post-processing improves the CRPS significantly.",
          FIG1, ["raw"], CRPS, WORSE),
    Claim("Settings 1 and 3: GCA's random sample has a worse CRPS than the quantiles.",
          FIG1, ["gca"], CRPS, NEGATIVE),
    Claim("Setting 1, ρ = ρ₀: ECC-S and SSh do not differ significantly from ECC-Q in ES.",
          f"{S1} and rho == rho0", ["ecc-s", "schaake"], ES, EQUAL),
    Claim("Setting 1, ρ = ρ₀: GCA is significantly worse in ES.",
          f"{S1} and rho == rho0", ["gca"], ES, WORSE),
    Claim("Setting 1: SSh is never significantly worse than ECC-Q.",
          S1, ["schaake"], ES + VS, NOT_WORSE),
    Claim("Setting 1, ρ ≠ ρ₀: SSh is significantly better in VS.",
          f"{S1} and rho != rho0", ["schaake"], VS, BETTER),
    Claim("Setting 1: GCA is never significantly worse in VS.",
          S1, ["gca"], VS, NOT_WORSE),
    Claim("Setting 1, ρ > ρ₀: ECC-S is significantly better in ES.",
          f"{S1} and rho > rho0", ["ecc-s"], ES, BETTER),
    Claim("Setting 1, ρ < ρ₀: ECC-S is significantly worse in ES.",
          f"{S1} and rho < rho0", ["ecc-s"], ES, WORSE),
    Claim("Setting 1 (section 4): dECC gains in ES where ρ > ρ₀ and σ < 1, or ρ < ρ₀ and σ > 1.",
          f"{S1} and (rho - rho0) * (sigma - 1) < 0", ["decc"], ES, POSITIVE),
    Claim("Setting 1 (section 5): dECC gains in ES where ρ < ρ₀ and σ < 1.",
          f"{S1} and rho < rho0 and sigma < 1", ["decc"], ES, POSITIVE),
    Claim("Setting 2, scenario B: post-processing improves significantly on the raw ensemble.",
          S2B, ["raw"], ES + VS, WORSE),
    Claim("Setting 2, scenario B: SSh beats ECC-Q where ρ and ρ₀ are far apart.",
          f"{S2B} and abs(rho - rho0) > 0.4", ["schaake"], ES + VS, POSITIVE),
    Claim("Setting 2, Fig. 5: SSh and GCA beat ECC-Q.",
          S2E, ["schaake", "gca"], ES + VS, POSITIVE),
    Claim("Setting 3A, ρ = ρ₀: SSh and GCA are significantly worse in ES.",
          f"{S3A} and rho == rho0", ["schaake", "gca"], ES, WORSE),
    Claim("Setting 3A: dECC and ECC-S do not differ significantly from ECC-Q in ES where ρ = ρ₀.",
          f"{S3A} and rho == rho0", ["decc", "ecc-s"], ES, EQUAL),
    Claim("Setting 3B: SSh and GCA are worse than ECC-Q in ES, in all cells.",
          S3B, ["schaake", "gca"], ES, NEGATIVE),
    Claim("Setting 3B: GCA is worse than ECC-Q in VS, in all cells.",
          S3B, ["gca"], VS, NEGATIVE),
    Claim("Setting 3B, ρ > ρ₀: ECC-S and dECC are significantly better in VS.",
          f"{S3B} and rho > rho0", ["ecc-s", "decc"], VS, BETTER),
]
# fmt: on


def findings(*tables: pd.DataFrame) -> pd.DataFrame:
    """A verdict on each claim whose cells, methods and scores were run."""
    rows = with_cell_labels(tables)
    rows = rows.reindex(columns=rows.columns.union(["scenario", "sigma", "rho", "rho0"]))
    found = []
    for claim in CLAIMS:
        chosen = rows.query(claim.cells, engine="python")
        chosen = chosen[chosen["method"].isin(claim.methods) & chosen["score"].isin(claim.scores)]
        if chosen.empty:
            continue
        boxes = chosen.groupby(["setting", "cell", "method", "score"])["dm"]
        verdicts = [mean_within(dm, *claim.bounds) for _, dm in boxes]
        means = boxes.mean()
        statistic = (
            f"mean DM from {means.min():+.1f} to {means.max():+.1f}; of {len(verdicts)} boxes "
            f"{verdicts.count('holds')} agree and {verdicts.count('does not hold')} disagree"
        )
        found.append(Finding(claim.text, statistic, all_of(verdicts)))
    return findings_table(found)
