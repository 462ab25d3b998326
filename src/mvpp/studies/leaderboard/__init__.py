"""Every method and plugin on a spread of cells from all settings."""

from dataclasses import replace
from typing import Any

from pydantic import Field, PositiveInt

from mvpp.experiment.scoring import SAMPLE_SCORES
from mvpp.methods.registry import BUILT_IN
from mvpp.studies.boxplots.planning import explorer
from mvpp.studies.plan import Analysis, Context, Exhibit, Figure, Plan, StudyOptions, Summary
from mvpp.studies.simulations import CellPlan, simulation_analysis, with_plugins

REFERENCE = "ecc-q"
WHOLE = "all parts"


class Situation(StudyOptions):
    setting: str
    options: dict[str, Any] = {}


class Options(StudyOptions):
    """`cells` are named after the situation that they stand for.

    `ablation` gives, for each part of `blend`, the options that switch it off.
    """

    methods: list[str] = list(BUILT_IN)
    repetitions: PositiveInt
    repetitions_per_job: PositiveInt = 10
    options: dict[str, Any] = {}
    cells: dict[str, Situation] = Field(min_length=1)
    ablation: dict[str, dict[str, Any]] = {}


def plan(options: Options, context: Context) -> Plan:
    main = replace(
        _analysis("scores", options, context, options.methods, {WHOLE: {}}),
        compute=f"{__name__}.analysis:run_batch",
        tables=("scores", "calibration", "timings"),
    )
    analyses = with_plugins(main, context)
    exhibits = _exhibits(options.repetitions)
    if options.ablation and "blend" in options.methods:
        analyses.append(_analysis("ablation", options, context, ["blend"], options.ablation))
        exhibits.append(
            Summary(
                name="ablation",
                title="What each part of Blend gives",
                caption="Blend with one part switched off, on the same data. Shown is the skill "
                "that is lost, in percentage points: on average over the cells, and in the cell "
                "where the part matters most.",
                make=f"{__name__}.summaries:ablation",
                tables=("scores", "ablation"),
            )
        )
    return Plan(
        title="Leaderboard",
        introduction=f"All methods on {len(options.cells)} simulated situations, with "
        f"{options.repetitions} repetitions of each. All make equally many members, and those "
        "that take margins share them. Truth is a random sample of that size from the "
        "observations' own law, so a method that places its members well can beat it.",
        analyses=analyses,
        exhibits=[*exhibits, explorer(("scores",), REFERENCE)],
    )


def _analysis(
    table: str,
    options: Options,
    context: Context,
    methods: list[str],
    changes: dict[str, dict[str, Any]],
) -> Analysis:
    cells = [
        CellPlan(
            cell.setting,
            options.options | cell.options | change,
            {"cell": name} | ({} if part == WHOLE else {"part": part}),
        )
        for name, cell in options.cells.items()
        for part, change in changes.items()
    ]
    return simulation_analysis(
        table,
        context,
        cells=cells,
        methods=methods,
        reference=REFERENCE,
        scores=SAMPLE_SCORES,
        repetitions=options.repetitions,
        repetitions_per_job=options.repetitions_per_job * len(changes),
    )


def _exhibits(repetitions: int) -> list[Exhibit]:
    everything = ("scores", "calibration", "timings")
    return [
        Summary(
            name="leaderboard",
            title="Leaderboard",
            caption="Skill is the percentage by which the energy score (ES) or variogram score of "
            "order 1 (VS) is below ECC-Q's, averaged over the cells; where a method does not apply "
            "it counts as 0. A cell is won or lost if the mean DM statistic of the ES is beyond "
            "±1.96. The gap is how far the ES is above Truth's. Miscalibration is the reliability "
            "index of the average-rank and band-depth histograms, which sampling noise keeps above "
            "0 even for Truth. Time is the median CPU time of a fit and one ensemble.",
            make=f"{__name__}.summaries:leaderboard",
            tables=everything,
        ),
        Summary(
            name="which-method-when",
            title="Which method when",
            caption="The method with the lowest mean score in each situation, Truth aside, with "
            "its skill against ECC-Q. Close behind are up to three within 2 % of it that a paired "
            f"t-test over the {repetitions} repetitions cannot tell from it.",
            make=f"{__name__}.summaries:which_method_when",
            tables=("scores",),
        ),
        Figure(
            name="overview",
            title="Skill, calibration and cost",
            caption="Small dots are cells, large ones their mean (their median for time). Skill "
            "axes are linear within ±1 % and logarithmic beyond.",
            make=f"{__name__}.figures:overview",
            tables=everything,
        ),
        *(
            Figure(
                name=f"skill-{score}",
                title=f"Skill in each situation, {label}",
                caption="Percentage by which the mean score is below ECC-Q's; blue is better. "
                "A blank means that the method does not apply.",
                make=f"{__name__}.figures:skill_map",
                tables=("scores",),
                arguments={"score": score},
            )
            for score, label in {"energy": "energy score", "variogram-1": "variogram score"}.items()
        ),
    ]
