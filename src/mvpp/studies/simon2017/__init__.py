"""Simon et al. (2017): a boosted multivariate Gaussian against NGR with ECC, on simulated data."""

from typing import Any

from pydantic import Field, PositiveInt

from mvpp import settings
from mvpp.studies.plan import Analysis, Context, Figure, Plan, StudyOptions, Summary


class Options(StudyOptions):
    """`setting` holds parameters of `seasonal`; `large_sample` is the size of a second sample."""

    repetitions: PositiveInt
    iterations: PositiveInt
    step: float = Field(0.05, gt=0, le=1)
    large_sample: int = Field(500, ge=2)
    setting: dict[str, Any] = {}


def plan(options: Options, context: Context) -> Plan:
    settings.create("seasonal", **options.setting)
    shared = options.model_dump(exclude={"repetitions"}) | {"seed": context.seed}
    analysis = Analysis(
        name="boosting",
        compute=f"{__name__}.analysis:run_repetition",
        batches=[shared | {"repetition": number + 1} for number in range(options.repetitions)],
        tables=("effects", "correlations", "paths", "scores"),
    )

    def figure(number: int, title: str, caption: str, table: str) -> Figure:
        return Figure(
            name=f"fig{number}",
            title=f"Fig. {number}. {title} (simulated data)",
            caption=caption,
            make=f"{__name__}.figures:{table}",
            tables=(table,),
        )

    return Plan(
        title="Simon et al. (2017): boosting multivariate Gaussian models",
        introduction="The paper's data are not public, so this runs on the simulated setting "
        "seasonal: five years to train and one to test, at six lead times. The paper chooses the "
        "number of iterations on its test year; here it is chosen on the last fifth of the "
        "training period. The paper boosts from zero correlation, which here stops with "
        "correlations that are too weak; so the main model starts from fitted means and a "
        "constant covariance.",
        analyses=[analysis],
        exhibits=[
            figure(
                1,
                "Seasonal effects",
                "The cyclic splines of the mean and of the log standard deviation, a curve for "
                "each lead time, in the first repetition. Unlike the paper's ensemble, the "
                "simulated one has a seasonal bias.",
                "effects",
            ),
            figure(
                2,
                "Fitted correlations",
                "Each box holds one pair's predicted correlation on all test days of the first "
                "repetition. Pairs are ordered by their distance in lead time.",
                "correlations",
            ),
            figure(
                3,
                "Boosting paths",
                "The coefficients of the correlations on the rhogit scale, a line for each pair, "
                "in the first repetition and from the paper's start at zero. "
                "The dashed line marks the chosen iteration.",
                "paths",
            ),
            figure(
                4,
                "Out-of-sample scores",
                "Each box holds the test days of all repetitions, and each diamond their mean. "
                "Left: the closed-form CRPS of the margins. Right: the energy score of NGR with "
                "ECC-Q, and of samples from the boosted model with as many members and with more.",
                "scores",
            ),
            Summary(
                name="findings",
                title="The paper's claims",
                caption="The claims were made of other data, so a verdict here is on the method "
                "in this simulation. It rests on the 95 % interval over the repetitions.",
                make=f"{__name__}.summaries:findings",
                tables=("correlations", "paths", "scores"),
            ),
        ],
    )
