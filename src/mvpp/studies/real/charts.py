"""The figures of a run's main track."""

import numpy as np

from mvpp.benchmark import ranking_charts
from mvpp.benchmark.entry import BINS, RankKind
from mvpp.benchmark.wording import marked_name
from mvpp.report.chart import Axis, Chart, Line, Mark, Panel, Text
from mvpp.report.colours import PALETTE
from mvpp.studies.real.gathering import Run
from mvpp.studies.real.tables import ENERGY, VARIOGRAM

_HIGHEST_DENSITY = 3


def overview(run: Run, *, title: str) -> Chart:
    if not (scores := [score for score in (ENERGY, VARIOGRAM) if run.track.tasks(score)]):
        return _empty(title)
    return ranking_charts.spread_chart(run.ranking, run.track, scores, title)


def skill_map(run: Run, *, title: str, score: str) -> Chart:
    if not run.track.tasks(score):
        return _empty(title)
    return ranking_charts.task_chart(run.ranking, run.track, score, title)


def calibration(run: Run, *, title: str, kind: RankKind) -> Chart:
    """Of the raw members, the reference, the leader, and the user's entries."""
    track = run.track
    names = ["raw", track.track.reference, *list(track.standings())[:1], *run.ranking.yours]
    shown = [name for name in dict.fromkeys(names) if name in track.ranked]
    colours = dict(zip(shown, ("#888888", *PALETTE), strict=False))
    x, y = Axis(0, 1, "rank", ticks=(0, 0.5, 1)), Axis(0, _HIGHEST_DENSITY, "density")
    edges, panels = np.linspace(0, 1, BINS + 1).repeat(2)[1:-1], []
    for task in track.track.tasks:
        marks: list[Mark] = [Line([0, 1], [1, 1], width=0.8, dashed=True)]
        for name, colour in colours.items():
            if (attempt := track.attempt(name, task)) and any(
                counts := attempt.ranks.get(kind, [])
            ):
                density = np.minimum(np.divide(counts, np.mean(counts)), _HIGHEST_DENSITY)
                marks.append(
                    Line(
                        edges, density.repeat(2), colour, 1.5, label=marked_name(run.ranking, name)
                    )
                )
        panels.append(Panel(task, x, y, marks, 90))
    return Chart(title, panels, panel_width=140)


def _empty(title: str) -> Chart:
    axis, text = Axis(0, 1, ticks=()), Text(0.5, 0.5, "This run has nothing to show here.")
    return Chart(title, [Panel("", axis, axis, [text], 40, framed=False)], panel_width=250)
