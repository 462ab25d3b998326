"""What the report shows of the study, with all captions."""

from collections.abc import Iterator
from typing import Any

from mvpp.report.marks import LOWEST
from mvpp.studies.applications import SIMULATED, data_label
from mvpp.studies.figures import POINTS
from mvpp.studies.findings import findings_exhibit, own_findings_exhibit
from mvpp.studies.jobst2024 import opening
from mvpp.studies.jobst2024.plan import CRITERIA, Options
from mvpp.studies.plan import Context, Exhibit, FigureExhibit, Presentation, Summary

_FINDINGS = "mvpp.studies.jobst2024.findings"
_INTRODUCTION = (
    "Each pair copula's Kendall's τ is the tanh of a linear predictor, whose covariates gradient "
    "boosting selects. The simulations hide six informative covariates, the intercept among "
    "them, in p with the correlations ρ^|i − j|. The application joins the forecasts for several "
    "lead times; the paper's Munich data are not used here."
)

_BY_RULE = f"For each family, with stopping by AIC (dark) and by cross-validation (light). {POINTS}"
_SPLIT = "Each bar is split into informative (dark) and other covariates (light)."

_APPLICATION_FIGURES = [
    (
        "fig12-correlations",
        "Fig. 12. Correlations of CVC-G minus those of GCA",
        "Monthly means over the test period, for each pair of dims.",
        "correlation_differences",
        ("correlations",),
    ),
    (
        "fig13-tau",
        "Fig. 13. Kendall's τ and coefficients of CVC",
        "Each pair copula in the training period, one tree a row; dims are numbered in order. "
        "The strips show the coefficients, blank where a covariate is not selected.",
        "tau_series",
        ("taus", "coefficients"),
    ),
    (
        "fig20-ranks",
        "Fig. 20. Multivariate rank histograms",
        "Large samples are ranked in groups of 50 members. Δ is the reliability index; it is "
        "lower for a flatter histogram, and for one pooled over many groups. Grey is the 95 % "
        "band of one calibrated group.",
        "rank_histograms",
        ("ranks",),
    ),
]
_SCORE_TABLES = [
    ("table3-scores", "Table 3. Verification scores", ["variogram-0.5", "energy"]),
    ("table5-copula-scores", "Table 5. Copula scores", ["copula-variogram-0.5", "copula-energy"]),
]


def present(options: Options, context: Context) -> Presentation:
    sources = {source: data_label(data) for source, data in options.files().items()}
    sources["seasonal"] = SIMULATED
    exhibits = [*_of_pairs(), *_of_vines()]
    for source, label in sources.items():
        exhibits += _of_application(source, label, options.samples)
    findings = findings_exhibit(
        f"{_FINDINGS}:findings",
        ("pairs", "vines", "times", "scores", "correlations", "taus", "coefficients"),
        "Intervals are over the simulated data sets; in the application over the test days, or "
        "over the pairs of dims. As in the paper, the copulas have large samples and ECC the "
        "ensemble's size. The paper's Munich data are not used, so its application is judged on "
        "other data.",
        sources=list(sources.items()),
    )
    own_findings = own_findings_exhibit(
        f"{_FINDINGS}:own_findings", ("scores", "ranks"), sources=list(sources.items())
    )
    return Presentation(
        title="Jobst et al. (2024): gradient-boosted conditional vine copulas",
        introduction=_INTRODUCTION,
        exhibits=[opening.EXHIBIT, *exhibits, findings, own_findings],
        paper_url="https://arxiv.org/abs/2406.13500",
    )


def _figure(name: str, title: str, caption: str, make: str, table: str, **further: Any) -> Exhibit:
    return FigureExhibit(
        name=name,
        title=title,
        caption=caption,
        make=f"{__name__}.simulations:{make}",
        tables=(table,),
        arguments={"title": title} | further,
    )


def _wrong_families(name: str, number: int, criterion: str) -> Exhibit:
    return _figure(
        name,
        f"Fig. {number}. Families wrongly selected by {CRITERIA[criterion]}",
        "Each row counts the families that it chooses for one true family, over all ρ. Right "
        "choices are grey, and wrong ones red. The paper draws the share of wrong choices, which "
        "stands on the right with its exact 95 % interval.",
        "wrong_families",
        "pairs",
        criterion=criterion,
    )


def _of_pairs() -> Iterator[Exhibit]:
    yield Summary(
        name="table2-medians",
        title="Table 2. Medians of the estimated coefficients",
        caption="Over all families, ρ and sample sizes. High-dimensional means p > N.",
        make=f"{_FINDINGS}:medians",
        tables=("pairs",),
    )
    yield _figure(
        "fig03-coefficients",
        "Fig. 3. Estimated coefficients",
        f"Medians and 5 to 95 % ranges with stopping by AIC. Black lines are the truth. {POINTS}",
        "coefficients",
        "pairs",
    )
    title = "Fig. 4. Mean absolute error of Kendall's τ"
    yield _figure("fig04-tau-error", title, _BY_RULE, "tau_errors", "pairs")
    yield _figure(
        "fig05-selected",
        "Fig. 5. Number of selected covariates",
        f"The share of fits by their number of covariates, over all families. {_SPLIT}",
        "selected_covariates",
        "pairs",
    )
    yield _wrong_families("fig06-wrong-family", 6, "chosen")
    title = "Fig. 14. The chosen number of iterations"
    yield _figure("fig14-iterations", title, f"{_BY_RULE} The limit is 500.", "iterations", "pairs")
    title = "Fig. 15. Computation times of one pair copula"
    yield _figure("fig15-times", title, f"{_BY_RULE} Both ρ are pooled.", "pair_times", "times")
    yield _wrong_families("fig16-wrong-by-likelihood", 16, "chosen_by_likelihood")
    yield _wrong_families("fig17-wrong-by-risk", 17, "chosen_by_risk")


def _of_vines() -> Iterator[Exhibit]:
    ranges = f"Medians and interquartile ranges; black lines are the truth. {POINTS}"
    models = "The selected model chooses families and covariates; the specified one is given both."
    yield _figure(
        "fig07-vine-coefficients",
        "Fig. 7. Estimated coefficients by tree",
        f"{models} {ranges}",
        "vine_coefficients",
        "vines",
    )
    yield _figure(
        "fig08-vine-tau-error",
        "Fig. 8. Mean absolute error of Kendall's τ by tree",
        f"{models} {POINTS}",
        "vine_tau_errors",
        "vines",
    )
    counts = f"The share of its pair copulas by their number of covariates. {_SPLIT}"
    title = "Fig. 9. Number of covariates by tree, in the selected model"
    make = "vine_selected_covariates"
    yield _figure("fig09-vine-selected", title, counts, make, "vines", model="selected")
    yield _figure(
        "fig10-vine-family",
        "Fig. 10. Correctly selected families by tree",
        "Over all families for each ρ (top), and for each true family over all ρ (bottom). A "
        "family that no edge of a tree drew has no point.",
        "vine_families",
        "vines",
    )
    title = "Fig. 18. Number of covariates by tree, in the specified model"
    halved = "Unlike the paper's, these fits halve a step that overshoots, so few stop early."
    caption = f"{counts} {halved}"
    yield _figure("fig18-vine-specified", title, caption, make, "vines", model="specified")
    yield _figure(
        "fig19-vine-estimators",
        "Fig. 19. Boosting against maximum likelihood",
        f"Both are given the families and the informative covariates. {ranges}",
        "vine_estimators",
        "vines",
    )
    yield Summary(
        name="table4-times",
        title="Table 4. Mean computation times of one vine",
        caption="CPU seconds on this machine, over both ρ. The paper's seconds are means over two "
        "sample sizes, on ten cores of other hardware.",
        make=f"{_FINDINGS}:vine_times",
        tables=("times",),
    )


def _of_application(source: str, label: str, samples: int) -> Iterator[Exhibit]:
    other_data = f"Other data than the paper's: {label}."
    for name, title, scores in _SCORE_TABLES:
        yield Summary(
            name=f"{name}-{source}",
            title=f"{title} ({source})",
            caption=f"{other_data} Mean scores, and one-sided Newey–West DM p-values for CVC-G "
            "and CVC being better at the same number of members. All methods are scored at the raw "
            f"ensemble's size, and GCA, CVC-G and CVC again with {samples:,} members. The paper "
            "tests its large samples against ECC's 50 members, whose number alone costs score.",
            make=f"{_FINDINGS}:score_table",
            tables=("scores",),
            arguments={"source": source, "scores": scores},
            best={"mean": LOWEST},
            groups=("score", "members"),
        )
    for name, title, caption, function, tables in _APPLICATION_FIGURES:
        yield FigureExhibit(
            name=f"{name}-{source}",
            title=f"{title} ({source})",
            caption=f"{other_data} {caption}",
            make=f"{__name__}.application:{function}",
            tables=tables,
            arguments={"source": source, "title": f"{title}\n{other_data}"},
        )
