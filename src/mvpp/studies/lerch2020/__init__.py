"""Lerch et al. (2020): its boxplots, its claims, and its text against its scripts."""

from dataclasses import replace

from mvpp.experiment.variants import Variant
from mvpp.studies import boxplots
from mvpp.studies.boxplots.options import Grid
from mvpp.studies.boxplots.planning import grid_analysis
from mvpp.studies.plan import Context, Plan, Summary

PAPERS_METHODS = ("raw", "emos-q", "ecc-q", "ecc-s", "decc", "schaake", "gca")
_SUMMARIES = f"{__name__}.summaries"


class Options(boxplots.Options):
    """`both_variants` lists cells that are also run in the variant that was not chosen."""

    both_variants: dict[str, Grid] = {}


def plan(options: Options, context: Context) -> Plan:
    figures = boxplots.plan(options, context)
    grids = tuple(options.grids)
    other: Variant = "paper" if context.variant == "authors-code" else "authors-code"
    papers = [name for name in options.methods if name in PAPERS_METHODS]
    contrasts = [
        grid_analysis(
            f"other-variant-{name}",
            grid,
            options.model_copy(update={"methods": papers}),
            replace(context, variant=other),
        )
        for name, grid in options.both_variants.items()
    ]
    summaries = []
    if context.plugins or papers != options.methods:
        summaries.append(
            Summary(
                name="challengers",
                title="Other methods against the best of the paper's five",
                caption="In each cell the rival is the one of ECC-Q, ECC-S, dECC, SSh and GCA with "
                "the lowest mean score. Skill is the percentage by which the method's mean score "
                "is lower. Significance is by a paired t-test over the repetitions, at 5 %.",
                make=f"{_SUMMARIES}:challengers",
                tables=grids,
            )
        )
    if contrasts:
        summaries.append(
            Summary(
                name="text-versus-scripts",
                title="Where the paper's text and its scripts lead to different conclusions",
                caption="Some cells are run in both variants. Listed are the methods and scores "
                "whose mean DM statistic lies on another side of the grey band under the "
                "scripts, and differs significantly (Welch's test, 1 %).",
                make=f"{_SUMMARIES}:text_versus_scripts",
                tables=(*grids, *(analysis.name for analysis in contrasts)),
            )
        )
    if options.reference == "ecc-q":
        summaries.append(
            Summary(
                name="findings",
                title="The paper's claims",
                caption="A claim holds if, in every cell that it speaks of, the 95 % interval of "
                "the mean DM statistic agrees with it, and does not hold if one contradicts it. "
                "Significant means beyond ±1.96.",
                make=f"{__name__}.summaries_of_claims:findings",
                tables=grids,
            )
        )
    return replace(
        figures,
        analyses=[*figures.analyses, *contrasts],
        exhibits=[*figures.exhibits, *summaries],
    )
