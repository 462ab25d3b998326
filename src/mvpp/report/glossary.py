"""The terms that a report explains, and the links to them."""

import re
from dataclasses import dataclass, field

from markupsafe import Markup, escape

# Each term's spellings, as a pattern, and its meaning.
TERMS = {
    "Calibration": (
        r"[Cc]alibration",
        "A forecast is calibrated if the observation behaves like one more of its members.",
    ),
    "Cell": (r"cells?", "One simulated setting with one choice of its parameters."),
    "Confidence set": (
        r"confidence sets?",
        "The methods that cannot be told from the best one on these cases. At the level 90 % it "
        "holds the truly best method nine times in ten (Hansen, Lunde and Nason 2011).",
    ),
    "Cosine variance": (
        r"cosine variance|cosines?",
        "The uncertainty of a mean score, judged from the slowest waves in the series of scores, "
        "and so allowing for good and bad spells (Lazarus, Lewis, Stock and Watson 2018).",
    ),
    "CRPS": (
        r"CRPS",
        "The continuous ranked probability score. It judges each dim on its own, in that dim's "
        "unit, and is the absolute error for a single member. Lower is better.",
    ),
    "Dawid–Sebastiani score": (
        r"Dawid–Sebastiani score|DSS",
        "A score of the forecast's mean and covariance matrix alone. Lower is better.",
    ),
    "Dependence": (
        r"(?<![Tt]rack )[Dd]ependence|copulas?",
        "How the dims' errors go together, whatever their margins are. A copula describes it.",
    ),
    "Dim": (
        r"dims?",
        "One of the quantities that are forecast jointly, such as one station at one lead time.",
    ),
    "DM statistic": (
        r"DM statistics?|Diebold–Mariano(?: statistics?)?",
        "The mean difference of two methods' scores, divided by its standard error. Here it is "
        "positive where the method beats the reference. On many independent cases it is "
        "significant beyond ±1.96. A time series takes more, such as ±2.36 for a year of days.",
    ),
    "ECC": (
        r"ECC(?:-[QRST])?",
        "Ensemble copula coupling puts calibrated values in the rank order of the raw members. "
        "ECC-Q takes evenly spaced quantiles, ECC-R a random sample and ECC-S a stratified one.",
    ),
    "EMOS": (
        r"EMOS|NGR",
        "Ensemble model output statistics: a regression that gives each dim a predictive "
        "distribution from the raw ensemble's mean and spread. With a normal law it is also "
        "called NGR.",
    ),
    "Energy score": (
        r"[Ee]nergy scores?|ES",
        "The CRPS for all dims at once, with Euclidean distances. It responds much more to the "
        "margins than to dependence. Lower is better.",
    ),
    "GCA": (
        r"GCA",
        "The Gaussian copula approach samples the margins with the correlations of past errors.",
    ),
    "Margins": (r"[Mm]argins", "The predictive distribution of each dim on its own."),
    "PIT": (
        r"PIT",
        "The probability that the forecast gave to values below the observation. For a "
        "calibrated forecast it is uniform, so its histogram is flat.",
    ),
    "Placement": (
        r"[Pp]lacement",
        "How a few members are chosen to stand for a distribution: at random, at its quantiles, "
        "or at support points.",
    ),
    "Rank histogram": (
        r"[Rr]ank histograms?",
        "How often the observation has each rank among the members. It is flat for a calibrated "
        "ensemble, and U-shaped for one whose spread is too small.",
    ),
    "Raw ensemble": (
        r"raw ensemble",
        "The members of the weather model, before any post-processing.",
    ),
    "Repetition": (r"repetitions?", "One simulated data set, with its training and test cases."),
    "Roughness score": (
        r"[Rr]oughness scores?",
        "The CRPS of how much the errors differ between neighbouring dims. With equal margins it "
        "tells copulas apart far better than the energy score. Lower is better.",
    ),
    "Schaake shuffle": (
        r"Schaake shuffle|SSh",
        "It puts calibrated quantiles in the rank order of past observations.",
    ),
    "Shared predictors": (
        r"shared predictors",
        "What every model that takes predictors is given under --information forecasts or "
        "history: the run's forecasts at all leads and places, the calendar and, under history, "
        "past errors.",
    ),
    "SimSSh": (
        r"SimSSh",
        "The Schaake shuffle on the past cases whose forecasts were most like the present one.",
    ),
    "Skill": (
        r"[Ss]kill",
        "The percentage by which a mean score is below the reference's. Higher is better.",
    ),
    "Support points": (
        r"[Ss]upport[ -]points",
        "The set of points of a given size that is nearest to a distribution in energy distance "
        "(Mak and Joseph 2018). They score better than as many random members.",
    ),
    "Variogram score": (
        r"[Vv]ariogram scores?|VS",
        "It compares the forecast differences between pairs of dims with the observed ones, and "
        "so responds to wrong dependence. Lower is better.",
    ),
}
_NAMES = list(TERMS)
_PATTERN = re.compile(
    rf"(?<![\w.-])(?:{'|'.join(f'({each})' for each, _ in TERMS.values())})(?![\w-])"
)
_CODE = Markup("<code>{}</code>")
_BEFORE_PER_CENT = re.compile(r"(?<=\d) (?=%)")


@dataclass
class Glossary:
    """Links the terms in one page's texts, and remembers which it has met."""

    _met: set[str] = field(default_factory=set)

    def linked(self, text: str) -> Markup:
        """`text` as HTML, with a link at the first use of each term."""
        return self._linked(text, set())

    def _linked(self, text: str, seen: set[str]) -> Markup:
        html, end = Markup(), 0
        text = _BEFORE_PER_CENT.sub("\N{NO-BREAK SPACE}", text)
        for match in _PATTERN.finditer(text):
            name = _NAMES[(match.lastindex or 1) - 1]
            if name not in seen:
                seen.add(name)
                link = Markup('<a class="term" href="#{}" title="{}">{}</a>')
                html += text[end : match.start()] + link.format(
                    _anchor(name), TERMS[name][1], match[0]
                )
                end = match.end()
        self._met |= seen
        return html + escape(text[end:])

    def marked_up(self, text: str) -> Markup:
        """As `linked`, but with each line on its own, and what is in backticks as code."""
        html, seen = Markup(), set[str]()
        for line in text.splitlines():
            parts = [
                _CODE.format(part) if position % 2 else self._linked(part, seen)
                for position, part in enumerate(line.split("`"))
            ]
            html += Markup('<span class="line">{}</span> ').format(Markup().join(parts))
        return html

    def entries(self) -> list[tuple[str, str, str]]:
        """The anchor, name and meaning of each term that has been linked."""
        return [(_anchor(name), name, TERMS[name][1]) for name in TERMS if name in self._met]


def _anchor(name: str) -> str:
    return "term-" + re.sub(r"\W+", "-", name.lower())
