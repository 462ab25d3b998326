"""The figures of a ranking. `report.plotting.to_figure` gives any of them to matplotlib."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mvpp._core.arrays import Array
from mvpp.benchmark.ranking import Ranking, TrackRanking
from mvpp.benchmark.wording import extent, marked_name, percent
from mvpp.report.boxplot import boxplot, off_scale
from mvpp.report.chart import ROW, Axis, Box, Cells, Chart, Dots, Mark, Panel, Text, vertical
from mvpp.report.colours import HIGHLIGHT, PALETTE, diverging, lighten
from mvpp.report.differences import skill_chart
from mvpp.verification.skill import Skill

LEADERS = 10

_YOURS, _OURS, _OTHERS = lighten(HIGHLIGHT, 0.2), PALETTE[1], PALETTE[4]
_TASKS_IN_A_PANEL, _OUTLIER_SIZE = 5, 4.5
_LOWEST_SHOWN = -40.0  # per cent


def overview_chart(ranking: Ranking, title: str) -> Chart:
    """A panel for each track: its leaders, the user's entries and the reference."""
    panels = []
    for track in ranking.tracks.values():
        names = list(track.standings())
        kept = {*names[:LEADERS], *ranking.yours, track.track.reference}
        if shown := [name for name in names if name in kept]:
            heading = f"{track.track.name}: {track.lead} {extent(track)}"
            panels.append(_skill_panel(ranking, track, track.lead, shown, heading))
    return Chart(title, panels, panel_width=180)


def spread_chart(ranking: Ranking, track: TrackRanking, scores: Sequence[str], title: str) -> Chart:
    """A panel for each score, with all entries in the order of the leading one."""
    names = list(track.standings())
    panels = [_skill_panel(ranking, track, score, names, score) for score in scores]
    return Chart(title, panels, panel_width=150)


def task_chart(ranking: Ranking, track: TrackRanking, score: str, title: str) -> Chart:
    """Each entry's skill on each task, with a star for the task's confidence set."""
    names, tasks = list(track.standings()), track.tasks(score)
    rows = Axis.of_rows([marked_name(ranking, name) for name in names])
    skills = [each.skill for task in tasks for each in track.standings(score, task).values()]
    full_colour = max(float(np.quantile(np.abs(skills), 0.95)), 0.01)
    panels = []
    for part in np.array_split(tasks, math.ceil(len(tasks) / _TASKS_IN_A_PANEL)):
        colours, texts = [["#ffffff"] * len(part) for _ in names], []
        for column, task in enumerate(part.tolist()):
            standings = track.standings(score, task)
            for row, name in enumerate(names):
                if (own := standings.get(name)) is None:
                    texts.append(
                        Text(column, row, track.status(name, score, task)[0], colour="#777777")
                    )
                    continue
                colours[row][column] = diverging(
                    0.6 * float(np.clip(own.skill / full_colour, -1, 1))
                )
                texts.append(Text(column, row, _short(own.skill) + ("*" if own.rank == 1 else "")))
        marks: list[Mark] = [Cells(colours), *texts]
        columns = Axis.of_columns(part.tolist())
        panels.append(Panel("", columns, rows, marks, ROW * len(names), framed=False))
    return Chart(title, panels, panel_width=34 * _TASKS_IN_A_PANEL)


def _skill_panel(
    ranking: Ranking, track: TrackRanking, score: str, names: Sequence[str], heading: str
) -> Panel:
    """Boxes over the tasks or, on a single task, the intervals."""
    labels = {name: marked_name(ranking, name) for name in names}
    colours = {name: _colour(ranking, name) for name in names}
    standings = track.standings(score)
    quantity = f"skill against {track.track.reference} (%)"
    if len(track.tasks(score)) < 2:
        skills = {n: Skill(s.skill, s.lower, s.upper, 0) for n, s in standings.items()}
        (panel,) = skill_chart({heading: skills}, labels, title="", colours=colours).panels
        return replace(panel, x=replace(panel.x, label=quantity))
    by_task = {labels[name]: _skills_by_task(track, score, name) for name in names}
    by_label = {labels[name]: colour for name, colour in colours.items()}
    (panel,) = boxplot({heading: by_task}, by_label, title="", quantity=quantity).panels
    # The diamond must be the skill of the tables, which is no arithmetic mean.
    boxes = [
        replace(mark, mean=100 * standings[names[mark.row]].skill)
        for mark in panel.marks
        if isinstance(mark, Box)
    ]
    values = [by_task[panel.y.names[box.row]] for box in boxes]
    x = Axis(*_range(panel.x, np.concatenate([[0.0], *values])), quantity)
    marks: list[Mark] = [vertical(0, panel.y), *boxes]
    for box, own in zip(boxes, values, strict=True):
        marks += _beyond_whiskers(box, own, x)
    return replace(panel, x=x, marks=marks, height=ROW * max(len(names), 4))


def _skills_by_task(track: TrackRanking, score: str, name: str) -> Array:
    """In per cent, on the tasks that it ran."""
    ran = [name in track.scores(score, task) for task in track.tasks(score)]
    return 100 * (1 - track.ratios(score)[name][ran]) if any(ran) else np.empty(0)


def _range(of_boxes: Axis, skills: Array) -> tuple[float, float]:
    """Gains are shown whole, and a few great losses must not squeeze them."""
    left = max(min(of_boxes.start, max(skills.min(), -skills.max())), _LOWEST_SHOWN)
    right = max(skills.max(), min(of_boxes.end, -left / 2))
    return float(left - 0.03 * (right - left)), float(right + 0.03 * (right - left))


def _beyond_whiskers(box: Box, skills: Array, x: Axis) -> list[Mark]:
    outliers = skills[(skills < box.low) | (skills > box.high)]
    shown = outliers[outliers >= x.start]
    marks: list[Mark] = [Dots(shown, np.full(len(shown), box.row), box.colour, _OUTLIER_SIZE)]
    if box.mean < x.start:
        marks += off_scale(box.mean, box.row, x.start, x.end)
    elif len(shown) < len(outliers):
        marks.append(Text(x.start, box.row, "◂", "left"))
    return marks


def _colour(ranking: Ranking, name: str) -> str:
    if name in ranking.yours:
        return _YOURS
    return _OURS if ranking.entries[name].ours else _OTHERS


def _short(skill: float) -> str:
    """At most four signs, to fit a cell."""
    if skill <= -9.995:
        return "≪0"
    return percent(skill) if abs(skill) < 0.0995 else f"{100 * skill:.0f}".replace("-", "−")
