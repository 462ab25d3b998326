"""What the report shows of the study, with all captions."""

from dataclasses import replace
from functools import partial

from mvpp.studies.applications import data_label
from mvpp.studies.findings import findings_exhibit, own_findings_exhibit
from mvpp.studies.muschinski2022 import opening
from mvpp.studies.muschinski2022.plan import NEAREST, Options
from mvpp.studies.plan import Context, Exhibit, Presentation, Summary, titled_figure

_FINDINGS = "mvpp.studies.muschinski2022.findings"
_RMSE = (
    "Points are means over the repetitions. The fits maximise the penalised likelihood, where the "
    "paper's use MCMC."
)
_BY_MONTH = "Each box holds one value for each month of each year, from cross-validation."
_MODELS = (
    "The models are the methods cholesky-basic (Basic), cholesky (Modified), mvn-ar1 (AR(1)) and "
    "mvn-constant."
)


def present(options: Options, context: Context) -> Presentation:
    exhibits = simulation_exhibits(options.appendix_size)
    if data := options.file():
        exhibits += application_exhibits(data_label(data))
    return Presentation(
        title="Muschinski et al. (2022): Cholesky-based Gaussian regression",
        introduction="The means, innovation variances ψ and autoregressive parameters φ of a "
        "Gaussian response are each a spline of a covariate. Simulations show how well they are "
        "recovered. "
        + (
            "The model then post-processes temperature forecasts for several lead times."
            if data
            else f"The application is added once {NEAREST} is cached."
        ),
        exhibits=[opening.EXHIBIT, *exhibits, *findings(options)],
        paper_url="https://doi.org/10.1016/j.ecosta.2022.03.001",
    )


_simulation = partial(titled_figure, f"{__name__}.simulations")
_application = partial(titled_figure, f"{__name__}.application")


def simulation_exhibits(appendix_size: int) -> list[Exhibit]:
    return [
        _simulation(
            "fig1",
            "Fig. 1. Estimated and true effects",
            "Posterior means with pointwise 95 % credible bands, from one data set in each row. "
            "Black lines are the truth of eq. 20.",
            "effects",
            "effects",
        ),
        _simulation(
            "fig2",
            "Fig. 2. The simulated distribution",
            "The means, variances and correlations that eq. 20 implies at three values of x.",
            "trivariate_moments",
            "moments",
        ),
        _simulation(
            "fig3",
            "Fig. 3. The Markov chain of the intercept of μ₁",
            "Trace and autocorrelation after the burn-in, for the last row of Fig. 1. No draws "
            "are thinned out. ESS is the effective sample size.",
            "chain",
            "chain",
        ),
        _simulation(
            "fig4",
            "Fig. 4. Error against sample size",
            f"The root-mean-square error of each parameter over x in (−1, 1). {_RMSE}",
            "errors_by_size",
            "sizes",
        ),
        _simulation(
            "figC10",
            "Fig. C.10. Splines against linear models",
            f"The quadratic terms of eq. 20 are multiplied by α; n = {appendix_size}. {_RMSE}",
            "errors_by_nonlinearity",
            "nonlinearity",
        ),
        _simulation(
            "figC11",
            "Fig. C.11. The simulated distributions in more dimensions",
            "As Fig. 2, with the parameters of eq. 20 repeated along the dims.",
            "higher_moments",
            "moments",
        ),
        _simulation(
            "figC12",
            "Fig. C.12. Error against dimension",
            "The nine parameters of the trivariate model are coloured, the others grey. Each k "
            f"takes the first dims of the same data sets; n = {appendix_size}. {_RMSE}",
            "errors_by_dimension",
            "dims",
        ),
    ]


def application_exhibits(data: str) -> list[Exhibit]:
    exhibits = [
        _application(
            "fig5",
            "Fig. 5. Seasonal effects of the modified Cholesky model",
            "Posterior means and 95 % credible bands of eqs. 23 and 24, fitted to all cases. "
            "Forecasts valid at 12 or 18 UTC are red, the others blue. The public data have five "
            "of the paper's ten lead times.",
            "seasons",
            "seasons",
        ),
        _application(
            "fig6",
            "Fig. 6. Forecasts for single days",
            "Scenarios drawn from the model of Fig. 5, their mean and the observations, beside the "
            "predicted correlations.",
            "days",
            "scenarios",
            "correlations",
        ),
        _application(
            "fig7",
            "Fig. 7. Dawid–Sebastiani score against constant correlations",
            f"{_BY_MONTH} Positive values beat the reference. With five lead times AD-4 is the "
            "full model, so lower orders stand in for the paper's AD-5. The score of a method "
            f"without exact moments, such as a plugin, is that of its 500 members. {_MODELS}",
            "dss",
            "months",
        ),
        _application(
            "fig8",
            "Fig. 8. Variogram skill against constant correlations",
            f"{_BY_MONTH} The score has order 0.5 and averages four draws of 500 scenarios. "
            f"{_MODELS}",
            "variogram",
            "months",
        ),
        _application(
            "fig9",
            "Fig. 9. The basic Cholesky model after reordering the lead times",
            f"As Fig. 7. Below each box is the order in which the lead times enter. {_BY_MONTH}",
            "reorderings",
            "months",
        ),
        Summary(
            name="table3",
            title="Table 3. The models' covariance parameters",
            caption="How many parameters of each fitted covariance depend on covariates, have only "
            "an intercept, or are left out.",
            make=f"{_FINDINGS}:parameter_counts",
            tables=("models",),
        ),
        Summary(
            name="table4",
            title="Table 4. Run times",
            caption="CPU seconds on this machine for a fold's penalised likelihood fit and one "
            "ensemble. The paper's minutes are the median over its folds, for ten lead times and "
            "on other hardware.",
            make=f"{_FINDINGS}:run_times",
            tables=("models",),
        ),
    ]
    return [replace(each, caption=f"The data are {data}. {each.caption}") for each in exhibits]


def findings(options: Options) -> list[Summary]:
    tables, own = ["effects", "coverage", "sizes", "nonlinearity", "dims"], []
    if data := options.file():
        tables += ["seasons", "correlations", "months"]
        ours = own_findings_exhibit(f"{_FINDINGS}:own_findings", ["months"])
        own.append(replace(ours, caption=f"The data are {data_label(data)}. {ours.caption}"))
    if options.files_for_ecc():
        tables.append("ecc")
    claims = findings_exhibit(
        f"{_FINDINGS}:findings",
        tables,
        "Intervals are over the repetitions, the months or, for Fig. 6, the pairs of lead times; "
        "those of slopes are credible bands. Numbers in brackets are how mvpp reads the paper's "
        "words.",
        names=tables,
    )
    return [claims, *own]
