"""The study's options, jobs and exhibits."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from mvpp.errors import InputError
from mvpp.studies.plan import Analysis, Context, Exhibit, Figure, Plan, StudyOptions, Summary

_PACKAGE = __name__.rpartition(".")[0]
_REPETITIONS_PER_JOB = 2000
_BAND = "Bins are 5 % wide, and grey is the 95 % consistency band."

Size = Annotated[int, Field(ge=50)]


class Options(StudyOptions):
    """See config/studies/gebetsberger2017.yaml."""

    n_cases: Size = 5000
    repetitions: int = Field(default=1000, ge=1)
    pit_sizes: list[Size] = Field(default=[5000, 10000, 50000], min_length=1, max_length=6)
    data: str | None = None
    layout: dict[str, Any] = {}
    folds: int = Field(default=10, ge=2)


def plan(options: Options, context: Context) -> Plan:
    repetitions = range(1, options.repetitions + 1)
    analyses = [
        Analysis(
            name="estimates",
            compute=f"{_PACKAGE}.simulation:estimate_coefficients",
            batches=[
                {
                    "seed": context.seed,
                    "n_cases": options.n_cases,
                    "first": first,
                    "last": min(first + _REPETITIONS_PER_JOB - 1, options.repetitions),
                }
                for first in repetitions[::_REPETITIONS_PER_JOB]
            ],
            tables=("estimates",),
        ),
        Analysis(
            name="illustrations",
            compute=f"{_PACKAGE}.simulation:illustrate",
            batches=[{"seed": context.seed, "sizes": sorted(set(options.pit_sizes))}],
            tables=("curves", "simulated-pit"),
        ),
    ]
    exhibits, evidence = _simulation_exhibits(options), ["estimates"]
    if options.data is not None:
        analyses.append(_case_study(options, options.data, context))
        exhibits += _case_study_exhibits(Path(options.data).name, options.folds)
        evidence.append("case-scores")
    findings = Summary(
        name="findings",
        title="The paper's findings, computed",
        caption="A verdict rests on the 95 % interval of a mean over the repetitions, or for real "
        "data over the fitted dims, which it treats as independent.",
        make=f"{_PACKAGE}.summaries:findings",
        tables=tuple(evidence),
    )
    return Plan(
        title="Gebetsberger et al. (2017): minimum CRPS or maximum likelihood",
        introduction="Both estimators are consistent if the distribution is right, and then "
        "likelihood is the more precise. They part where its tails are too light. The simulated "
        "observations are logistic, with location β₀ + β₁ mean and log scale γ₀ + γ₁ log sd.",
        analyses=analyses,
        exhibits=[*exhibits, findings],
    )


def _case_study(options: Options, data: str, context: Context) -> Analysis:
    if not Path(data).is_file():
        raise InputError(f"data: there is no file {data}")
    batch = options.model_dump(include={"data", "layout", "folds", "n_cases"})
    return Analysis(
        name="case-study",
        compute=f"{_PACKAGE}.case_study:cross_validate",
        batches=[batch | {"seed": context.seed}],
        tables=("case-scores", "case-pit", "raw-errors", "raw-ranks"),
        inputs=(data,),
    )


def _figure(number: int, title: str, caption: str, make: str, *tables: str) -> Figure:
    return Figure(
        name=f"fig{number}",
        title=f"Fig. {number}. {title}",
        caption=caption,
        make=f"{_PACKAGE}.{make}",
        tables=tables,
        arguments={"title": f"Fig. {number}. {title}"},
    )


def _simulation_exhibits(options: Options) -> list[Exhibit]:
    sample = f"{options.repetitions} simulations of {options.n_cases} cases"
    return [
        _figure(
            2,
            "The three densities and their tails",
            "Location 0 and scale 1; the t law has 2 degrees of freedom. On the right each density "
            "is divided by that of the t law.",
            "figures:densities",
            "curves",
        ),
        _figure(
            3,
            "How the two scores penalise an observation",
            "CRPS and log score of a standard normal forecast, whose density is sketched in grey. "
            "The CRPS grows linearly in the tails, and the log score quadratically.",
            "figures:penalties",
            "curves",
        ),
        _figure(
            9,
            "Estimated coefficients",
            f"Estimates from {sample}. Whiskers reach 1.5 interquartile ranges. The dashed line is "
            "the true value; the dotted one, γ₀ + log(π/√3), gives a normal law the true variance.",
            "figures:coefficients",
            "estimates",
        ),
        _figure(
            10,
            "PIT histograms of simulated data",
            f"One simulation of each size, verified on its training cases. {_BAND}",
            "figures:simulated_pit",
            "simulated-pit",
        ),
        Summary(
            name="coefficients",
            title="The estimates and their spread",
            caption=f"From {sample}. The standard error is the mean of those that the fits report "
            "(sandwich for the CRPS, inverse Hessian for likelihood), to compare with sd.",
            make=f"{_PACKAGE}.summaries:coefficients",
            tables=("estimates",),
        ),
    ]


def _case_study_exhibits(file: str, folds: int) -> list[Exhibit]:
    source = f"The data, {file}, are not the paper's."
    method = f"{source} Forecasts are from {folds}-fold cross-validation in blocks."
    return [
        _figure(
            1,
            "PIT histograms at the first lead time (other data)",
            f"{method} {_BAND}",
            "figures_of_data:first_pit",
            "case-pit",
        ),
        _figure(
            5,
            "Errors of the raw ensemble (other data)",
            f"{source} The first lead time is set beside one simulation. Ranks are taken after a "
            "linear correction of the mean. Where there are no members, 50 are drawn from a normal "
            "law with the ensemble's mean and sd.",
            "figures_of_data:raw_errors",
            "raw-errors",
            "raw-ranks",
        ),
        _figure(
            6,
            "Calibration and sharpness by lead time (other data)",
            f"{method} Reliability index of the PIT in 20 bins, and the mean width and coverage of "
            "the central 90 % interval; averaged over dims that share a lead time.",
            "figures_of_data:by_lead",
            "case-scores",
        ),
        _figure(
            7,
            "Scores, and their differences from the normal model (other data)",
            f"{method} Each point is one dim. A difference is from the normal model of the same "
            "estimator, and negative is better.",
            "figures_of_data:scores",
            "case-scores",
        ),
        _figure(
            8,
            "PIT histograms of all dims together (other data)",
            f"{method} The paper pools stations at one lead time; here all dims are pooled. "
            f"{_BAND} It allows for dependence between the dims.",
            "figures_of_data:pooled_pit",
            "case-pit",
        ),
    ]
