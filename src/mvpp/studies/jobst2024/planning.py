"""The study's jobs, and what the report shows of them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mvpp.errors import InputError
from mvpp.experiment.simulation import make_cell
from mvpp.studies.jobst2024.options import METHODS, Options, Scenario
from mvpp.studies.plan import Analysis, Context, Exhibit, Figure, Plan, Summary
from mvpp.studies.simulations import with_plugins

_HERE = __package__

_INTRODUCTION = (
    "Each pair copula's Kendall's τ is the tanh of a linear predictor, whose covariates gradient "
    "boosting selects. The simulations hide six informative covariates, the intercept among "
    "them, in p with the correlations ρ^|i − j|. The application joins the forecasts for several "
    "lead times; the paper's Munich data are not used here."
)

# The name, the title, the caption and the function of each figure.
_PAIR_FIGURES = [
    (
        "fig03-coefficients",
        "Fig. 3. Estimated coefficients",
        "Medians and 5 to 95 % ranges with stopping by AIC. Black lines are the truth.",
        "coefficients",
    ),
    (
        "fig04-tau-error",
        "Fig. 4. Mean absolute error of Kendall's τ",
        "For each family, with stopping by AIC (dark) and by cross-validation (light). A lone "
        "line is a single fit.",
        "tau_errors",
    ),
    (
        "fig05-selected",
        "Fig. 5. Number of selected covariates",
        "The share of fits by their number of covariates, over all families. Each bar is split "
        "into informative (dark) and other covariates (light).",
        "selected_covariates",
    ),
    (
        "fig06-wrong-family",
        "Fig. 6. Wrongly selected families",
        "How often AIC prefers another family to the true one, over all ρ. The labels give the "
        "wrong choices and the number of data sets.",
        "wrong_families",
    ),
]
_VINE_FIGURES = [
    (
        "fig07-vine-coefficients",
        "Fig. 7. Estimated coefficients by tree",
        "Medians and interquartile ranges in the 5-dim vine. The selected model (dark) chooses "
        "families and covariates; the specified one (light) is given both. Black lines are the "
        "truth.",
        "vine_coefficients",
    ),
    (
        "fig08-vine-tau-error",
        "Fig. 8. Mean absolute error of Kendall's τ by tree",
        "The selected model chooses families and covariates, and the specified one is given both. "
        "The last row, which the paper proposes, refits the latter by maximum likelihood.",
        "vine_tau_errors",
    ),
    (
        "fig09-vine-selected",
        "Fig. 9. Number of selected covariates by tree",
        "The share of the selected model's pair copulas by their number of covariates. Each bar "
        "is split into informative (dark) and other covariates (light).",
        "vine_selected_covariates",
    ),
    (
        "fig10-vine-family",
        "Fig. 10. Correctly selected families by tree",
        "Over all families for each ρ (top), and for each true family over all ρ (bottom). A "
        "family that no edge of a tree drew has no point.",
        "vine_families",
    ),
]
_APPLICATION_FIGURES = [
    (
        "fig12-correlations",
        "Fig. 12. Correlations of CVC-G minus those of GCA",
        "Monthly means over the test period, for each pair of lead times (hours).",
        "correlation_differences",
        ("correlations",),
    ),
    (
        "fig13-tau",
        "Fig. 13. Kendall's τ and coefficients of CVC",
        "Each pair copula in the training period, one tree a row; dims are numbered by lead time. "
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


def plan(options: Options, context: Context) -> Plan:
    if make_cell("seasonal", options.seasonal).setting.d < 2:
        raise InputError("seasonal: a vine needs d of at least 2")
    if options.data is not None and not Path(options.data).is_file():
        raise InputError(f"data: there is no file {options.data}")
    sources = {"seasonal": "the simulated setting seasonal"}
    if options.data is not None:
        sources["station"] = Path(options.data).name
    exhibits = list(_simulation_exhibits())
    for source, label in sources.items():
        exhibits += _application_exhibits(source, label, options.samples)
    findings = Summary(
        name="findings",
        title="The paper's findings, recomputed",
        caption="From the tables of this run.",
        make=f"{_HERE}.summaries:findings",
        tables=("pairs", "vines", "scores"),
    )
    return Plan(
        title="Jobst et al. (2024): gradient-boosted conditional vine copulas",
        introduction=_INTRODUCTION,
        analyses=[_simulations(options, context), *_applications(options, context)],
        exhibits=[*exhibits, findings],
    )


def _simulations(options: Options, context: Context) -> Analysis:
    batches = []
    for scenario in options.scenarios:
        work, size = list(_units(scenario, options.rho)), options.repetitions_per_job
        n_jobs = -(-len(work) // size)
        # Dealt out in turn, since the first repetitions have the most to do.
        batches += [
            {"seed": context.seed, "folds": options.folds, "work": work[job::n_jobs]}
            for job in range(n_jobs)
        ]
    return Analysis(
        name="simulations",
        compute=f"{_HERE}.simulation:run_batch",
        batches=batches,
        tables=("pairs", "vines"),
        minutes=120,
    )


def _units(scenario: Scenario, rhos: list[float]) -> Iterator[dict[str, Any]]:
    for repetition in range(1, max([scenario.vines, *scenario.fits.values()]) + 1):
        for rho in rhos:
            yield {
                "n": scenario.n,
                "p": scenario.p,
                "rho": rho,
                "repetition": repetition,
                "fits": [rule for rule, n in scenario.fits.items() if repetition <= n],
                "selections": [rule for rule, n in scenario.selections.items() if repetition <= n],
                "vine": repetition <= scenario.vines,
            }


def _applications(options: Options, context: Context) -> list[Analysis]:
    shared = {"seed": context.seed, "samples": options.samples, "methods": list(METHODS)}
    batches: list[dict[str, Any]] = [shared | {"seasonal": options.seasonal}]
    if options.data is not None:
        batches.append(shared | {"path": options.data, "test_from": str(options.test_from)})
    built_in = Analysis(
        name="application",
        compute=f"{_HERE}.application:run_batch",
        batches=batches,
        tables=("scores", "ranks", "correlations", "taus", "coefficients"),
        inputs=() if options.data is None else (options.data,),
    )
    return with_plugins(built_in, context)


def _simulation_exhibits() -> Iterator[Exhibit]:
    yield Summary(
        name="table2-medians",
        title="Table 2. Medians of the estimated coefficients",
        caption="Over all families, ρ and sample sizes. High-dimensional means p > N.",
        make=f"{_HERE}.summaries:medians",
        tables=("pairs",),
    )
    for table, figures in (("pairs", _PAIR_FIGURES), ("vines", _VINE_FIGURES)):
        for name, title, caption, function in figures:
            yield Figure(
                name=name,
                title=title,
                caption=caption,
                make=f"{_HERE}.figures_simulation:{function}",
                tables=(table,),
                arguments={"title": title},
            )


def _application_exhibits(source: str, label: str, samples: int) -> Iterator[Exhibit]:
    other_data = f"Other data than the paper's: {label}."
    for name, title, scores in _SCORE_TABLES:
        yield Summary(
            name=f"{name}-{source}",
            title=f"{title} ({source})",
            caption=f"{other_data} Mean scores, and one-sided Newey–West DM p-values for CVC-G "
            f"and CVC being better. GCA, CVC-G and CVC draw {samples:,} members; the other "
            "methods have the raw ensemble's size, which alone raises their scores.",
            make=f"{_HERE}.summaries:score_table",
            tables=("scores",),
            arguments={"source": source, "scores": scores},
        )
    for name, title, caption, function, tables in _APPLICATION_FIGURES:
        yield Figure(
            name=f"{name}-{source}",
            title=f"{title} ({source})",
            caption=f"{other_data} {caption}",
            make=f"{_HERE}.figures_application:{function}",
            tables=tables,
            arguments={"source": source, "title": f"{title}\n{other_data}"},
        )
