"""Muschinski et al. (2022): Cholesky-based multivariate Gaussian regression."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PositiveInt

from mvpp.errors import InputError
from mvpp.studies.muschinski2022.exhibits import APPLICATION, findings, simulation_exhibits
from mvpp.studies.plan import Analysis, Context, Plan, StudyOptions

Size = Annotated[int, Field(ge=50)]


class Options(StudyOptions):
    """The keys are explained in config/studies/muschinski2022.yaml."""

    example_sizes: list[Size] = Field(min_length=1)
    mcmc_iterations: int = Field(ge=12)
    coverage_repetitions: PositiveInt
    sizes: list[Size] = Field(min_length=2)
    appendix_size: Size
    nonlinearities: list[float] = Field(min_length=1)
    dims: list[Annotated[int, Field(ge=3)]] = Field(min_length=2)
    repetitions: PositiveInt
    dims_repetitions: PositiveInt
    data: str | None = None
    folds: int = Field(ge=2)
    reorderings: PositiveInt
    days: list[date] = Field(min_length=1)


def plan(options: Options, context: Context) -> Plan:
    analyses = _simulations(options, context.seed)
    exhibits = simulation_exhibits(options.appendix_size)
    if options.data is not None:
        if not Path(options.data).is_file():
            raise InputError(f"muschinski2022: data names {options.data}, which is not a file")
        analyses += _application(options, options.data, context.seed)
        exhibits += APPLICATION
    return Plan(
        title="Muschinski et al. (2022): Cholesky-based Gaussian regression",
        introduction="The means, innovation variances ψ and autoregressive parameters φ of a "
        "Gaussian response are each a spline of a covariate. Simulations show how well they are "
        "recovered. "
        + (
            "The model then post-processes temperature forecasts for several lead times."
            if options.data
            else "The application to Innsbruck is added when the option data names its file."
        ),
        analyses=analyses,
        exhibits=[*exhibits, findings(application=options.data is not None)],
    )


def _simulations(options: Options, seed: int) -> list[Analysis]:
    def analysis(name: str, tables: tuple[str, ...], batches: list[dict[str, Any]]) -> Analysis:
        compute, seeded = f"{__name__}.simulation:{name}", [b | {"seed": seed} for b in batches]
        return Analysis(name=name, compute=compute, batches=seeded, tables=tables)

    def batches(repetitions: int, per_job: int, **shared: Any) -> list[dict[str, Any]]:
        numbers = range(1, repetitions + 1)
        parts = (numbers[start : start + per_job] for start in range(0, repetitions, per_job))
        return [shared | {"repetitions": list(part)} for part in parts]

    mcmc = {"sizes": sorted(set(options.example_sizes)), "iterations": options.mcmc_iterations}
    appendix = {"size": options.appendix_size}
    alphas, dims = sorted(set(options.nonlinearities)), sorted(set(options.dims))
    sizes = sorted(set(options.sizes))
    return [
        analysis("examples", ("effects", "chain", "moments"), [mcmc | {"dims": dims}]),
        analysis("coverage", ("coverage",), batches(options.coverage_repetitions, 20, **mcmc)),
        analysis("sizes", ("sizes",), batches(options.repetitions, 50, sizes=sizes)),
        analysis(
            "nonlinearity",
            ("nonlinearity",),
            batches(options.repetitions, 50, alphas=alphas, **appendix),
        ),
        analysis("dims", ("dims",), batches(options.dims_repetitions, 10, dims=dims, **appendix)),
    ]


def _application(options: Options, path: str, seed: int) -> list[Analysis]:
    shared = {"path": path, "seed": seed}
    days = [day.isoformat() for day in options.days]
    return [
        Analysis(
            name="posterior",
            compute=f"{__name__}.application:posterior",
            batches=[shared | {"iterations": options.mcmc_iterations, "days": days}],
            tables=("seasons", "scenarios", "correlations"),
            inputs=(path,),
        ),
        Analysis(
            name="cross-validation",
            compute=f"{__name__}.application:cross_validation",
            batches=[shared | {"folds": options.folds, "reorderings": options.reorderings}],
            tables=("months", "runtimes"),
            inputs=(path,),
        ),
    ]
