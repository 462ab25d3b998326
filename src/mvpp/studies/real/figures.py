"""What the study adds to the ranking's own report: summaries and figures of one track."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mvpp.studies.plan import ChartExhibit, Context, Exhibit, RankingPresentation, Summary
from mvpp.studies.real.options import Options
from mvpp.studies.real.scope import Scope

_SCORE_NAMES = {"energy": "energy score", "variogram-0.5": "variogram score"}
_TABLES = ("runs", "means", "cases", "datasets", "ranks", "scorecard")
_OF_DETAILS = ("example", "weights")
_SKILL = (
    "Skill is the percentage by which the energy score (ES), the variogram score of order 0.5 (VS) "
    "or the CRPS is below the reference's, as a geometric mean over the tasks."
)
_COVERAGE = "Coverage is the share of observations whose rank is in the central 80 %."


def present(options: Options, context: Context) -> RankingPresentation:
    scope = Scope(options, context)
    selection, shown = scope.selection(), list(_shown(options))
    if scope.wants_details:
        shown += _of_details(options)
    return RankingPresentation(
        title="Margins, calibration and credits",
        introduction=(
            "The command snakemake real writes these and more as files, among them the scores of "
            "each test case, to the folders summaries, figures and tables beside this page."
        ),
        exhibits=[*shown, *_as_files_only(), *_of_choices(scope)],
        tables=[*_TABLES, *(_OF_DETAILS if scope.wants_details else ())],
        on_page=[each.name for each in shown],
        selection=selection.model_dump(),
        wants_files=bool(context.named or scope.fetched or scope.plugins("data set")),
        notices=[*filter(None, [selection.shortage]), *selection.notices],
    )


def _summary(name: str, title: str, caption: str, **arguments: Any) -> Exhibit:
    make = f"{__package__}.findings:{name.replace('-', '_')}"
    return Summary(
        name=name, title=title, caption=caption, make=make, tables=(), arguments=arguments
    )


def _chart(name: str, draw: str, title: str, caption: str, **arguments: Any) -> Exhibit:
    made: dict[str, Any] = {
        "make": f"{__package__}.charts:{draw}",
        "arguments": arguments | {"title": title},
    }
    return ChartExhibit(name=name, title=title, caption=caption, tables=(), **made)


def _shown(options: Options) -> Iterator[Exhibit]:
    captions = {
        "univariate": ("each dim's ranks", "A U means too little spread, and a slope a bias."),
        "average": ("average ranks", "With good margins, a U means too little dependence."),
    }
    for kind, (name, reading) in captions.items():
        yield _chart(
            f"calibration-{kind}",
            "calibration",
            f"Calibration: {name}",
            f"The observations' ranks among the members, in ten bins; 1 is calibrated. {reading} "
            "Shown are the raw members, the reference, the leader and any entries of the user. "
            "Members at the midpoint levels, as those of auto, lie wider than a random sample, "
            "which gives a hump where they are few. Densities above 3 are cut off.",
            kind=kind,
        )
    yield _summary(
        "margins",
        "The choice of margins",
        f"Each margin model with the reference's method, so that only the margins differ. {_SKILL} "
        f"{_COVERAGE} It is given for the tasks on which it is least and most.",
    )
    if options.contender:
        yield _summary(
            "contest",
            f"{options.contender} against its rivals",
            "The established methods are the reference and those of the key established. The other "
            "rivals are all further entries that are not mvpp's own. The best is chosen in "
            "hindsight. Each 90 % confidence set is among one kind of rivals and the contender, "
            f"which is in it if p is above 0.1. {_COVERAGE}",
            contender=options.contender,
            established=options.established,
        )
    yield _summary(
        "other-scores",
        "All scores, with those of plugins",
        f"{_SKILL} A score without a natural zero has the entry's mean place on its tasks.",
    )
    yield _summary(
        "credits",
        "The data and their credit",
        "The licences are those that the data's repositories state. mvpp ships none of the data.",
    )


def _as_files_only() -> Iterator[Exhibit]:
    """The ranking's report shows the same for every track."""
    yield _summary(
        "ranking",
        "Ranking over all data sets",
        f"{_SKILL} A task that an entry did not run counts with the reference's score. The win "
        "rate is the share of all pairs of a task and another entry in which the ES is lower. The "
        "95 % intervals are approximate. Two columns count the tasks on which the entry is in the "
        "90 % confidence set. Time is the CPU time of the fits and of one ensemble, summed over "
        "the tasks.",
    )
    yield _chart(
        "overview",
        "overview",
        "Skill over all data sets",
        "A box spans the quartiles of the tasks, and its diamond is the skill over all of them.",
    )
    for score, name in _SCORE_NAMES.items():
        yield _chart(
            f"skill-{score}",
            "skill_map",
            f"Skill on each data set in the {name} (%)",
            "Blue is better than the reference. A star marks the task's 90 % confidence set. A "
            "task was skipped (s), failed (f) or is absent (a).",
            score=score,
        )
    yield _summary(
        "how-each-was-run",
        "How each was run",
        "What each entry's margins saw, and its method if that takes predictors or observations.",
    )
    yield _summary("not-run", "Skipped and failed", "Every entry that has no score, and why.")
    yield _summary("remarks", "Remarks on the fits", "What the models said of their fits.")
    yield _summary("headline", "Headline", "")


def _of_choices(scope: Scope) -> Iterator[Exhibit]:
    caption = (
        "As published, skill in per cent is that of this track. Under quantiles it is that of the "
        "track dependence, on its own tasks and margins and against gca. The blank columns need "
        "the forecasts; with the data fetched, ask Snakemake for this file by its path."
    )
    if scope.detailed and scope.fetched:
        caption = (
            "Skill in per cent over the fetched tasks, against the reference with its members at "
            "the quantiles of EMOS. Under quantiles all methods have those same values, so the "
            "rows differ in dependence alone. Under support points they have them too, and a "
            "method that turns noise into members is given support points for it. A blank row was "
            "not run again."
        )
    summary = _summary("dependence", "The choice of dependence and of placement", caption)
    yield replace(summary, make=f"{__package__}.choices:dependence")
    yield _chart(
        "scorecard",
        "scorecard",
        "Scorecard: skill in parts of each task (%)",
        "Seasons show the energy score. Lead times in hours, stations and variables, where they "
        "were computed, show the CRPS of one ensemble, averaged over their dims; of many stations, "
        "the five with most observations. A cell is coloured only if a Diebold–Mariano test finds "
        "it significant at 5 %, without regard to the number of cells. Blue is better than the "
        "reference.",
        featured=scope.options.featured,
    )


def _of_details(options: Options) -> Iterator[Exhibit]:
    yield _chart(
        "gains",
        "gains",
        "Where the gains come from",
        "The way from the reference to each entry, one choice at a time, as a percentage of the "
        "reference's score and averaged over the fetched tasks that it ran. The dot is the sum. "
        "What a margin model gains by seeing more counts under margins. The raw members "
        "are left out, as their loss would fill the axis.",
    )
    yield _chart(
        "example",
        "example",
        "One case's members, and what happened",
        "Thin lines are members, and the black line is the observation. The case is the one at "
        "the upper quartile of the test period's ensemble spread, or of its single forecasts. "
        "Where there are several stations and many lead times, the first station is shown.",
        contender=options.contender,
    )
    yield _chart(
        "weights",
        "weights",
        "The weights of stacked margins (%)",
        "Each candidate's share in the mix, as cross-validation in the training period chose it. "
        "A blank means that the task does not allow the candidate.",
    )
