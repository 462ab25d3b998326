"""The study's figures and tables, with their captions."""

from mvpp.studies.plan import Exhibit, Figure, Summary

_PACKAGE = __name__.rpartition(".")[0]
_RMSE = (
    "Points are means over the repetitions. The fits maximise the penalised likelihood, where the "
    "paper's use MCMC."
)
_BY_MONTH = "Each box holds one value for each month of each year, from cross-validation."


def _figure(name: str, title: str, caption: str, make: str, *tables: str) -> Figure:
    return Figure(
        name=name,
        title=title,
        caption=caption,
        make=f"{_PACKAGE}.{make}",
        tables=tables,
        arguments={"title": title},
    )


def simulation_exhibits(appendix_size: int) -> list[Exhibit]:
    return [
        _figure(
            "fig1",
            "Fig. 1. Estimated and true effects",
            "Posterior means with pointwise 95 % credible bands, from one data set in each row. "
            "Black lines are the truth of eq. 20.",
            "figures:effects",
            "effects",
        ),
        _figure(
            "fig2",
            "Fig. 2. The simulated distribution",
            "The means, variances and correlations that eq. 20 implies at three values of x.",
            "figures:trivariate_moments",
            "moments",
        ),
        _figure(
            "fig3",
            "Fig. 3. The Markov chain of the intercept of μ₁",
            "Trace and autocorrelation after the burn-in, for the last row of Fig. 1. No draws "
            "are thinned out. ESS is the effective sample size.",
            "figures:chain",
            "chain",
        ),
        _figure(
            "fig4",
            "Fig. 4. Error against sample size",
            "The root-mean-square error of each parameter over x in (−1, 1). The splines do not "
            f"penalise lines, so a constant is no easier to estimate than a line. {_RMSE}",
            "figures:errors_by_size",
            "sizes",
        ),
        _figure(
            "figC10",
            "Fig. C.10. Splines against linear models",
            f"The quadratic terms of eq. 20 are multiplied by α; n = {appendix_size}. {_RMSE}",
            "figures:errors_by_nonlinearity",
            "nonlinearity",
        ),
        _figure(
            "figC11",
            "Fig. C.11. The simulated distributions in more dimensions",
            "As Fig. 2, with the parameters of eq. 20 repeated along the dims.",
            "figures:higher_moments",
            "moments",
        ),
        _figure(
            "figC12",
            "Fig. C.12. Error against dimension",
            "The nine parameters of the trivariate model are coloured, the others grey. Each k "
            f"takes the first dims of the same data sets; n = {appendix_size}. {_RMSE}",
            "figures:errors_by_dimension",
            "dims",
        ),
    ]


APPLICATION: list[Exhibit] = [
    _figure(
        "fig5",
        "Fig. 5. Seasonal effects of the modified Cholesky model",
        "Posterior means and 95 % credible bands of eqs. 23 and 24, fitted to all cases. Forecasts "
        "valid at 12 or 18 UTC are red, the others blue. The public data have five of the paper's "
        "ten lead times.",
        "figures_of_application:seasons",
        "seasons",
    ),
    _figure(
        "fig6",
        "Fig. 6. Forecasts for single days",
        "Scenarios drawn from the model of Fig. 5, their mean and the observations, beside the "
        "predicted correlations.",
        "figures_of_application:days",
        "scenarios",
        "correlations",
    ),
    _figure(
        "fig7",
        "Fig. 7. Dawid–Sebastiani score against constant correlations",
        f"{_BY_MONTH} Positive values beat the reference. With five lead times AD-4 is the full "
        "model, so lower orders stand in for the paper's AD-5.",
        "figures_of_application:dss",
        "months",
    ),
    _figure(
        "fig8",
        "Fig. 8. Variogram skill against constant correlations",
        f"{_BY_MONTH} The score has order 0.5 and is estimated from 500 scenarios a case.",
        "figures_of_application:variogram",
        "months",
    ),
    _figure(
        "fig9",
        "Fig. 9. The basic Cholesky model after reordering the lead times",
        f"As Fig. 7. Below each box is the order in which the lead times enter. {_BY_MONTH}",
        "figures_of_application:reorderings",
        "months",
    ),
    Summary(
        name="table4",
        title="Table 4. Run times",
        caption="CPU seconds of each fold's penalised likelihood fit on this machine. The paper's "
        "minutes are the median over its folds, for ten lead times and on other hardware.",
        make=f"{_PACKAGE}.summaries:run_times",
        tables=("runtimes",),
    ),
]


def findings(*, application: bool) -> Summary:
    tables = ("coverage", "sizes", "nonlinearity", "dims")
    return Summary(
        name="findings",
        title="The paper's claims",
        caption="A claim holds if the 95 % interval of its statistic, over repetitions or months, "
        "agrees with it, and does not hold if that interval contradicts it.",
        make=f"{_PACKAGE}.summaries:findings",
        tables=(*tables, "months") if application else tables,
    )
