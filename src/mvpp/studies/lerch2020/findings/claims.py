"""What Lerch et al. (2020) say of their boxplots, with their qualifiers."""

from typing import Literal, NamedTuple

from mvpp.report.colours import CRITICAL_VALUE
from mvpp.studies.findings import NEGATIVE, POSITIVE, Range


class BoxClaim(NamedTuple):
    """The DM statistics of `methods` in the query `cells` lie in the range `expected`.

    With `minus` it is their difference from that method's. With `along` it is their change from
    the least to the greatest value of that parameter, where `gap` is |rho - rho0| and `truncated`
    tells Setting S1 from Setting 1.

    `only_by` averages the statistics over all parameters but these. With `best`, only the best of
    `methods` counts in each cell. `corrected` are the cells that a misprinted claim means.
    """

    text: str
    place: str
    cells: str
    methods: list[str]
    scores: list[str]
    expected: Range
    needed: Literal["all", "most", "some"] = "all"
    minus: str = ""
    along: str = ""
    absolute: bool = False
    only_by: tuple[str, ...] | None = None
    best: bool = False
    corrected: str = ""


BETTER, WORSE = Range(low=CRITICAL_VALUE, no_effect=0), Range(high=-CRITICAL_VALUE, no_effect=0)
NOT_BETTER, NOT_WORSE = Range(high=CRITICAL_VALUE), Range(low=-CRITICAL_VALUE)
EQUAL = Range(-CRITICAL_VALUE, CRITICAL_VALUE)

ES, VS, CRPS = ["energy"], ["variogram-1"], ["crps"]
SSH, GCA, ECC_Q, ECC_S, DECC, RAW, EMOS_Q = (
    [name] for name in ("schaake", "gca", "ecc-q", "ecc-s", "decc", "raw", "emos-q")
)

ALL_1, ALL_2, ALL_3B = (
    f"setting == '{name}'" for name in ("gaussian", "censored-gev", "oscillating")
)
# The cells that the figures show.
_SHOWN = "rho in (0.25, 0.5, 0.75) and rho0 in (0.25, 0.5, 0.75)"
S1 = f"{ALL_1} and epsilon == 1 and (sigma < 1 or sigma > 2) and {_SHOWN}"
S2B, FIG5 = f"{ALL_2} and scenario == 'B'", f"{ALL_2} and scenario == 'E'"
S3A = f"setting == 'periodic' and {_SHOWN}"
S3B = f"{ALL_3B} and a == 0.7 and rho0 == 0.75 and sigma == 1"
# The cells that Settings 1 and S1 have in common.
S1_AND_TRUNCATED = (
    "setting in ('gaussian', 'truncated-gaussian') and sigma in (0.5, 1) "
    "and rho0 in (0.25, 0.5, 0.75)"
)
FIG1 = "setting in ('gaussian', 'periodic', 'oscillating')"

IN_1, IN_2, IN_3 = "Section 4.2.1", "Section 4.2.2", "Section 4.2.3"
FIG2, FIG3, FIG4 = f"{IN_1}, Fig. 2", f"{IN_1}, Fig. 3", f"{IN_2}, Fig. 4"
FIG6, FIG7 = f"{IN_3}, Fig. 6", f"{IN_3}, Fig. 7"

# fmt: off
_BENCHMARK = BoxClaim(
    "Settings 1 and 2: SSh is difficult to outperform (in most cells no method is 1.96 ahead).",
    "Abstract, Section 5", f"({ALL_1}) or ({ALL_2})", RAW + EMOS_Q + ECC_Q + ECC_S + DECC + GCA,
    ES + VS, NOT_BETTER, "most", minus="schaake", best=True,
)
_OF_FIGURES = [
    _BENCHMARK,
    BoxClaim("Settings 1 and 3: post-processing improves the CRPS significantly.",
             "Section 4.1, Fig. 1", FIG1, RAW, CRPS, WORSE),
    BoxClaim("Settings 1 and 3: GCA's random sample has a worse CRPS than the quantiles.",
             "Section 4.1, Fig. 1", FIG1, GCA, CRPS, WORSE),
    BoxClaim("The raw ensemble and EMOS-Q are usually significantly worse than ECC-Q.",
             "Section 4.2", f"({S1}) or ({S2B}) or ({S3A}) or ({S3B})", RAW + EMOS_Q, ES + VS,
             WORSE, "most"),

    BoxClaim("Setting 1, ρ = ρ₀: ECC-S and SSh do not differ significantly from ECC-Q in ES.",
             FIG2, f"{S1} and gap == 0", ECC_S + SSH, ES, EQUAL),
    BoxClaim("Setting 1, ρ = ρ₀: GCA, and for the larger σ dECC, are substantially worse in ES.",
             FIG2, f"{S1} and gap == 0 and (method == 'gca' or sigma > 1)", GCA + DECC, ES, WORSE),
    BoxClaim("Setting 1: SSh is never substantially worse than ECC-Q in ES.",
             FIG2, S1, SSH, ES, NOT_WORSE),
    BoxClaim("Setting 1: the further ρ is from ρ₀, the more SSh gains in ES.",
             FIG2, f"{S1} and gap > 0", SSH, ES, POSITIVE, along="gap"),
    BoxClaim("Setting 1: GCA tends to beat ECC-Q in ES where ρ and ρ₀ are far apart.",
             FIG2, f"{S1} and gap == 0.5", GCA, ES, BETTER, "most"),
    BoxClaim("Setting 1: GCA is always worse than SSh in ES.",
             FIG2, S1, GCA, ES, NEGATIVE, minus="schaake"),
    BoxClaim("Setting 1, ρ > ρ₀: ECC-S is significantly better in ES.",
             FIG2, f"{S1} and rho > rho0", ECC_S, ES, BETTER),
    BoxClaim("Setting 1, ρ < ρ₀: significant losses of ECC-S can be detected in ES.",
             FIG2, f"{S1} and rho < rho0", ECC_S, ES, WORSE, "some"),
    BoxClaim("Setting 1: dECC gains in ES, mostly significantly, where ρ > ρ₀ and σ is small, or "
             "ρ < ρ₀ and σ is large.",
             FIG2, f"{S1} and (rho - rho0) * (sigma - 1) < 0", DECC, ES, BETTER, "most",
             corrected=f"{S1} and (rho - rho0) * (sigma - 1) > 0"),
    BoxClaim("Setting 1: dECC sometimes works well where both spread and correlation are too low.",
             "Section 5", f"{S1} and rho < rho0 and sigma < 1", DECC, ES + VS, BETTER, "some"),
    BoxClaim("Setting 1: except for dECC, the results generally do not depend on σ.",
             f"{IN_1}, Figs. 2 and 3", S1, ECC_S + SSH + GCA, ES + VS, EQUAL, "most",
             along="sigma"),
    BoxClaim("Setting 1, ρ ≠ ρ₀: SSh is significantly better in VS.",
             FIG3, f"{S1} and gap > 0", SSH, VS, BETTER),
    BoxClaim("Setting 1: GCA is never worse than ECC-Q in VS.",
             FIG3, S1, GCA, VS, NOT_WORSE),
    BoxClaim("Setting 1: in VS, GCA generally differs little from SSh.",
             FIG3, S1, GCA, VS, EQUAL, "most", minus="schaake"),
    BoxClaim("Setting 1: in some cells ECC-S or dECC is substantially ahead of SSh in VS.",
             FIG3, S1, ECC_S + DECC, VS, BETTER, "some", minus="schaake"),

    BoxClaim("Setting 2, scenario B: post-processing improves considerably on the raw ensemble.",
             FIG4, S2B, RAW, ES + VS, WORSE),
    BoxClaim("Setting 2, scenario B: SSh and GCA beat ECC-Q where ρ and ρ₀ are far apart.",
             FIG4, f"{S2B} and gap == 0.5", SSH + GCA, ES + VS, BETTER),
    BoxClaim("Setting 2, scenario B: they do not beat it where ρ = ρ₀.",
             FIG4, f"{S2B} and gap == 0", SSH + GCA, ES + VS, NOT_BETTER),
    BoxClaim("Setting 2, the further scenario: SSh and GCA perform best, ahead of ECC-Q.",
             f"{IN_2}, Fig. 5", FIG5, SSH + GCA, ES + VS, BETTER),
    BoxClaim("Setting 2, the further scenario: the raw ensemble and dECC are behind EMOS-Q.",
             f"{IN_2}, Fig. 5", FIG5, RAW + DECC, ES + VS, NEGATIVE, minus="emos-q"),

    BoxClaim("Setting 3A: SSh and GCA are significantly worse in ES where ρ = ρ₀.",
             FIG6, f"{S3A} and gap == 0", SSH + GCA, ES, WORSE),
    BoxClaim("Setting 3A: they are so too where ρ differs only a little from ρ₀.",
             FIG6, f"{S3A} and gap == 0.25", SSH + GCA, ES, WORSE),
    BoxClaim("Setting 3A: SSh gains significantly in ES in some cells with ρ and ρ₀ far apart.",
             FIG6, f"{S3A} and gap == 0.5", SSH, ES, BETTER, "some"),
    BoxClaim("Setting 3A: it does so nowhere else.",
             FIG6, f"{S3A} and gap < 0.5", SSH, ES, NOT_BETTER),
    BoxClaim("Setting 3A: GCA is generally worse than SSh in ES.",
             FIG6, S3A, GCA, ES, NEGATIVE, "most", minus="schaake"),
    BoxClaim("Setting 3A: the ECC variants usually do not differ significantly in ES.",
             FIG6, S3A, ECC_S + DECC, ES, EQUAL, "most"),
    BoxClaim("Setting 3A: GCA is generally better than SSh in VS.",
             FIG6, S3A, GCA, VS, POSITIVE, "most", minus="schaake"),
    BoxClaim("Setting 3A, ρ < ρ₀: ECC-S is significantly worse in VS.",
             FIG6, f"{S3A} and rho < rho0", ECC_S, VS, WORSE),

    BoxClaim("Setting 3B: dECC and ECC-S do not differ significantly from ECC-Q in ES.",
             FIG7, S3B, ECC_S + DECC, ES, EQUAL),
    BoxClaim("Setting 3B: SSh and GCA are worse than ECC-Q in ES, in all cells.",
             FIG7, S3B, SSH + GCA, ES, WORSE),
    BoxClaim("Setting 3B: GCA is worse than ECC-Q in VS, in all cells.",
             FIG7, S3B, GCA, VS, WORSE),
    BoxClaim("Setting 3B, ρ < ρ₀: ECC-S and dECC are significantly worse in VS.",
             FIG7, f"{S3B} and rho < rho0", ECC_S + DECC, VS, WORSE),
    BoxClaim("Setting 3B, ρ > ρ₀: ECC-S and dECC are significantly better in VS.",
             FIG7, f"{S3B} and rho > rho0", ECC_S + DECC, VS, BETTER),
    BoxClaim("Setting 3B: the differences between the methods grow with a.",
             IN_3, f"{ALL_3B} and rho0 == 0.75", ECC_S + DECC + SSH + GCA, ES + VS, POSITIVE,
             along="a", absolute=True),
]

_OF_GRIDS = [
    _BENCHMARK,
    BoxClaim("Post-processing improves the CRPS for all parameters in all settings.",
             "Section 4.1", "setting != 'truncated-gaussian'", RAW, CRPS, NEGATIVE),
    BoxClaim("Setting 1: the bias ε has very little effect on the comparison.",
             IN_1, ALL_1, ECC_S + DECC + SSH + GCA, ES + VS, EQUAL, along="epsilon"),
    BoxClaim("Setting 1: for some small ρ and large ρ₀, even EMOS-Q beats ECC-Q in ES.",
             IN_1, f"{ALL_1} and rho < rho0", EMOS_Q, ES, BETTER, "some"),
    BoxClaim("Setting 2: SSh does well in all four scenarios where ρ and ρ₀ are far apart.",
             IN_2, f"{ALL_2} and gap == 0.5", SSH, ES + VS, BETTER),
    BoxClaim("Setting 2: in most cells EMOS-Q, which ignores dependence, is worse than ECC-Q.",
             IN_2, ALL_2, EMOS_Q, ES + VS, WORSE, "most"),
    BoxClaim("Setting 3B: the results generally do not depend on σ.",
             IN_3, ALL_3B, ECC_S + DECC + SSH + GCA, ES + VS, EQUAL, "most", along="sigma"),
    BoxClaim("Setting 3B, low and medium correlations: SSh rarely differs significantly from "
             "ECC-Q.",
             IN_3, f"{ALL_3B} and rho0 < 0.75", SSH, ES + VS, EQUAL, "most"),
    BoxClaim("Setting S1: but for GCA, the results are in general similar to those of Setting 1.",
             "Section 3.1", S1_AND_TRUNCATED, ECC_S + DECC + SSH, ES + VS, EQUAL, "most",
             along="truncated", only_by=("sigma", "rho", "rho0")),
    BoxClaim("Setting S1: GCA does worse than in Setting 1.",
             "Section 3.1", S1_AND_TRUNCATED, GCA, ES + VS, NEGATIVE,
             along="truncated", only_by=()),
]

_DECC_GAINS = f"{S1} and gap == 0.5 and (rho - rho0) * (sigma - 1) > 0"
_DECC_LOSES = f"{S1} and gap == 0.5 and (rho - rho0) * (sigma - 1) < 0"
_SIZE_1, _SIZE_2 = (f"{section}, the role of ensemble size" for section in (IN_1, IN_2))
_FOUR = f"{ALL_2} and scenario != 'E'"
_OF_MEMBERS = [
    BoxClaim("Setting 1: with more members, ECC-S and GCA come closer to ECC-Q in ES where ρ = ρ₀.",
             _SIZE_1, f"{S1} and gap == 0", ECC_S + GCA, ES, NEGATIVE, along="m", absolute=True),
    BoxClaim("Setting 1: with more members, SSh gains in ES where ρ > ρ₀, and in VS where ρ < ρ₀.",
             _SIZE_1, f"{S1} and gap > 0 and (rho > rho0) == (score == 'energy')", SSH, ES + VS,
             POSITIVE, along="m"),
    BoxClaim("Setting 1: with more members, dECC gains where ρ is far below ρ₀ and σ < 1, or far "
             "above it and σ > 1.",
             _SIZE_1, _DECC_GAINS, DECC, ES + VS, POSITIVE, along="m"),
    BoxClaim("Setting 1: it loses where the error in σ is reversed.",
             _SIZE_1, _DECC_LOSES, DECC, ES + VS, NEGATIVE, along="m"),
    BoxClaim("Setting 2: GCA benefits strongly from more members in ES, in all four scenarios.",
             _SIZE_2, _FOUR, GCA, ES, BETTER, along="m"),
    BoxClaim("Setting 2: with more members, ECC-S comes closer to ECC-Q in ES where ρ = ρ₀.",
             _SIZE_2, f"{_FOUR} and gap == 0", ECC_S, ES, NEGATIVE, along="m", absolute=True),
    BoxClaim("Setting 2: with more members, EMOS-Q falls further behind ECC-Q in ES.",
             _SIZE_2, _FOUR, EMOS_Q, ES, NEGATIVE, along="m"),
]

_DIMS = f"{IN_1}, the role of dimension"
_OF_DIMS = [
    BoxClaim("Setting 1: in more dims, ECC-S improves in ES.",
             _DIMS, S1, ECC_S, ES, POSITIVE, along="d"),
    BoxClaim("Setting 1: in more dims, GCA deteriorates markedly in ES.",
             _DIMS, S1, GCA, ES, WORSE, along="d"),
    BoxClaim("Setting 1: in more dims, SSh gains more, above all where ρ and ρ₀ are far apart.",
             _DIMS, f"{S1} and gap == 0.5", SSH, ES + VS, POSITIVE, along="d"),
    BoxClaim("Setting 1: more dims help dECC where more members do.",
             _DIMS, _DECC_GAINS, DECC, ES + VS, POSITIVE, along="d"),
    BoxClaim("Setting 1: more dims harm dECC where more members do.",
             _DIMS, _DECC_LOSES, DECC, ES + VS, NEGATIVE, along="d"),
]
# fmt: on

CLAIMS = {"figures": _OF_FIGURES, "grids": _OF_GRIDS, "members": _OF_MEMBERS, "dims": _OF_DIMS}
