"""The keys of config/studies/jobst2024.yaml."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

from mvpp.studies.plan import StudyOptions

# The coefficients of eq. 3.1, intercept first.
TRUTH = (0.1, -0.2, 0.3, 0.2, 0.5, -0.4)
COEFFICIENTS = [f"beta{index}" for index in range(len(TRUTH))]
METHODS = ("raw", "ecc-r", "gca", "vine-gaussian", "vine")


class Scenario(StudyOptions):
    """`n` cases of `p` covariates, intercept included, and how often each part is repeated.

    `fits` estimate the true family and `selections` choose among all five, by stopping rule.
    """

    n: int = Field(ge=50)
    p: int = Field(ge=len(TRUTH))
    fits: dict[Literal["aic", "cv"], NonNegativeInt]
    selections: dict[Literal["aic", "cv"], NonNegativeInt]
    vines: NonNegativeInt

    @model_validator(mode="after")
    def _selections_are_among_the_fits(self) -> Self:
        for rule, count in self.selections.items():
            if count > self.fits.get(rule, 0):
                raise ValueError(f"there are more selections than fits with stopping by {rule}")
        return self


class Options(StudyOptions):
    scenarios: list[Scenario] = Field(min_length=1)
    rho: list[Annotated[float, Field(ge=0, lt=1)]] = Field(min_length=1)
    folds: int = Field(ge=2, le=50)
    repetitions_per_job: PositiveInt
    seasonal: dict[str, Any]
    samples: int = Field(ge=50)
    data: str | None = None
    test_from: date

    @model_validator(mode="after")
    def _every_figure_has_data(self) -> Self:
        if not any(scenario.selections.get("aic") for scenario in self.scenarios):
            raise ValueError("at least one scenario needs selections with stopping by aic")
        if not any(scenario.vines for scenario in self.scenarios):
            raise ValueError("at least one scenario needs vines")
        return self
