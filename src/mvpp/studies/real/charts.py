"""The figures of a run's main track."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mvpp.benchmark import ranking_charts
from mvpp.benchmark.entry import BINS, RankKind
from mvpp.benchmark.wording import marked_name
from mvpp.report.chart import (
    INK,
    ROW,
    Axis,
    Cells,
    Chart,
    Dots,
    Line,
    Mark,
    Panel,
    Text,
    joined,
    vertical,
)
from mvpp.report.colours import PALETTE, diverging, lighten
from mvpp.studies.real import choices, tables
from mvpp.studies.real.gathering import Run
from mvpp.studies.real.tables import ENERGY, VARIOGRAM

_HIGHEST_DENSITY, _LEADERS = 3, 6
_SIGNIFICANCE, _FULL_SKILL = 0.05, 0.25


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


def scorecard(run: Run, *, title: str, featured: Sequence[str]) -> Chart:
    """Of the `featured` entries, by default the leading ones, and of the user's."""
    named = [name for text in featured if (name := run.named(text))]
    names = [*(named or list(run.track.standings())[:_LEADERS]), *run.ranking.yours]
    cells, panels = tables.scorecard(run), []
    cells = cells[cells["entry"].isin(names)]
    for task, own in cells.assign(cell=cells["by"] + " " + cells["label"]).groupby("dataset"):
        skills, p_values = (
            own.pivot_table(column, "cell", "entry", sort=False, dropna=False).reindex(
                columns=list(dict.fromkeys(names))
            )
            for column in ("skill", "p_value")
        )
        skills.columns = p_values.columns = [marked_name(run.ranking, n) for n in skills.columns]
        shades = (skills / _FULL_SKILL).where(p_values < _SIGNIFICANCE, 0)
        panels.append(_heat_map(str(task), 100 * skills, shades))
    return Chart(title, panels, panel_width=26 * len(set(names))) if panels else _empty(title)


def gains(run: Run, *, title: str) -> Chart:
    panels = []
    for score in (ENERGY, VARIOGRAM):
        parts = choices.gains(run, score).drop(index="raw", errors="ignore")
        if not (names := [name for name in run.track.standings() if name in parts.index]):
            return _empty(title)
        rows, ends = (
            Axis.of_rows([marked_name(run.ranking, n) for n in names]),
            np.zeros((2, len(names))),
        )
        marks: list[Mark] = [vertical(0, rows)]
        for colour, (part, values) in zip(PALETTE, parts.loc[names].items(), strict=False):
            side = (values > 0).to_numpy(int), np.arange(len(names))
            bars = [
                [(x, y), (x + v, y)] for x, y, v in zip(ends[side], side[1], values, strict=True)
            ]
            marks.append(Line(*joined(bars), colour, 9, label=str(part)))
            ends[side] += values
        marks.append(Dots(ends.sum(axis=0), np.arange(len(names)), INK, 5))
        x = Axis(1.05 * ends.min() - 0.1, 1.05 * ends.max() + 0.1, "gain (%)")
        panels.append(Panel(score, x, rows, marks, ROW * max(len(names), 3)))
    return Chart(title, panels, panel_width=200)


def example(run: Run, *, title: str, contender: str) -> Chart:
    shown = ["raw", run.track.track.reference, "gca", run.named(contender)]
    panels: list[Panel] = []
    rows = tables.example(run)
    for task, of_task in rows[rows["entry"].isin(shown)].groupby("dataset"):
        values = of_task[["value", "obs"]].to_numpy()
        room = 0.05 * np.ptp(values) or 1.0
        y = Axis(values.min() - room, values.max() + room)
        for name in filter(set(rows["entry"]).__contains__, dict.fromkeys(shown)):
            if (own := of_task[of_task["entry"] == name]).empty:
                panels += _empty("", f"no {name}").panels  # so that each task keeps its row
                continue
            members = own.pivot_table("value", "member", "dim", sort=False)
            obs, x = own.groupby("dim", sort=False)["obs"].first(), np.arange(members.shape[1])
            paths = joined([np.column_stack([x, each]) for each in members.to_numpy()])
            marks = [Line(*paths, lighten(PALETTE[0], 0.4), 0.5), Line(x, obs.to_numpy(), INK, 1.8)]
            heading = f"{task}, {own['issued'].iloc[0]}: {marked_name(run.ranking, str(name))}"
            panels.append(Panel(heading, Axis(-0.3, len(x) - 0.7, "dim", ticks=()), y, marks, 80))
    return Chart(title, panels, panel_width=120) if panels else _empty(title)


def weights(run: Run, *, title: str) -> Chart:
    if (shares := tables.weights(run)).empty:
        return _empty(title)
    places = shares[["dataset", "dims"]].agg(", ".join, axis=1).str.rstrip(", ")
    table = shares.pivot_table("weight", places, "candidate", sort=False)
    return Chart(title, [_heat_map("", 100 * table, table)], panel_width=30 * table.shape[1])


def _heat_map(title: str, numbers: pd.DataFrame, shades: pd.DataFrame) -> Panel:
    """`shades` run from -1 to 1."""
    colours = shades.fillna(0).clip(-1, 1).map(lambda each: diverging(0.6 * each))
    marks: list[Mark] = [Cells(colours.to_numpy().tolist())]
    for (row, column), value in np.ndenumerate(numbers.to_numpy()):
        if not np.isnan(value):
            marks.append(Text(column, row, f"{value:z.0f}".replace("-", "−")))
    axes = Axis.of_columns(list(numbers.columns)), Axis.of_rows(list(numbers.index))
    return Panel(title, *axes, marks, ROW * len(numbers), framed=False)


def _empty(title: str, words: str = "This run has nothing to show here.") -> Chart:
    axis, text = Axis(0, 1, ticks=()), Text(0.5, 0.5, words)
    return Chart(title, [Panel("", axis, axis, [text], 40, framed=False)], panel_width=250)
