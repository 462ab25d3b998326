"""The report of a ranking, and the files beside it."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mvpp._core.files import atomic_paths
from mvpp._core.provenance import stamp
from mvpp.benchmark import explanations, findings, ranking_charts
from mvpp.benchmark import ranking_exhibits as tables
from mvpp.benchmark.attempts import options_for
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.opening import opening_words
from mvpp.benchmark.ranking import Ranking, Source, TrackRanking
from mvpp.benchmark.ranking_tables import OUTPUTS, about, ranking_table, task_table
from mvpp.benchmark.wording import code, in_words, marked_name
from mvpp.data import write_csv
from mvpp.report import paper
from mvpp.report.marks import Marks
from mvpp.report.page import Download, Plot, Section, TableExhibit, write_page

TITLE = "The open benchmark"

_BOXES = (
    "A box spans the quartiles of the tasks that the entry ran, and has a line at their median. A "
    "dot is an outlying task, and ◂ says that one is off the scale. The diamond is the skill over "
    "all tasks, written at the edge if it is off the scale."
)
_INTERVALS = "On a single task, a dot is the skill and its line the 95 % interval."


def write_ranking(
    ranking: Ranking, folder: Path, *, figures: str | None = None, home: str = ""
) -> list[Path]:
    """Write `OUTPUTS` and any `figures`, all or none. Gives the files in the two subfolders."""
    sections, made = ranking_sections(ranking), about(ranking)
    files: dict[Path, bytes] = {}
    if figures is not None:
        for section in sections:
            # A file that leaves the page must still carry the page's warnings.
            alone = replace(section, warnings=sections[0].warnings)
            files |= paper.section_files(alone, paper.drawings_of(section), figures, made)
    for_paper = [folder / name for name in files]
    with atomic_paths(*(folder / name for name in OUTPUTS), *for_paper) as paths:
        write_csv(ranking_table(ranking), paths[0])
        write_csv(task_table(ranking), paths[1])
        write_page(paths[2], title=TITLE, about=made, sections=sections, home=home)
        for path, content in zip(paths[len(OUTPUTS) :], files.values(), strict=True):
            path.write_bytes(content)
    return for_paper


def ranking_sections(ranking: Ranking) -> list[Section]:
    """The page, which links to the two tables of `OUTPUTS` beside it."""
    downloads = [Download(name, None) for name in OUTPUTS[:2]]
    return [
        replace(overview_section(ranking), downloads=downloads),
        *(_track_section(ranking, track) for track in ranking.tracks.values()),
        _records_section(ranking),
    ]


def overview_section(ranking: Ranking) -> Section:
    """The answer and one figure, which also suit a front page."""
    title = "The leading entries of each track"
    chart = ranking_charts.overview_chart(ranking, title)
    caption = (
        f"At most the first {ranking_charts.LEADERS} in the track's leading score, with the "
        f"reference and any entries of the user. {_reading(list(ranking.tracks.values()))}"
    )
    return Section(
        title=TITLE,
        warnings=findings.warnings(ranking),
        advice=opening_words(ranking),
        has_markup=True,
        exhibits=_marked(ranking, [Plot(title, caption, chart)] if chart.panels else []),
    )


def compare_command(ranking: Ranking, track: TrackRanking, name: str, task: str) -> str:
    """The `mvpp compare` that gives a built-in entry's scores on one task."""
    entry, frozen = ranking.entries[name], ranking.edition.tasks[task]
    contender = Contender(entry.margins, entry.method, entry.options)
    method, options = options_for(ranking.edition, contender, track.track, frozen)
    words = ["mvpp", "compare", f"dataset:{task}", "--methods", method, "--reference", method]
    words += ["--scores", ",".join(track.track.scores)]
    flags = {"margins.model": "--margins", "training.information": "--information"}
    for key, value in options.items():
        if key in flags:
            words += [flags[key], value]
        elif key not in frozen.options or not key.startswith("margins."):  # the recipe has those
            words += ["--set", f"{key}={value}"]
    return shlex.join([*words, "--out", "check"])


def _track_section(ranking: Ranking, track: TrackRanking) -> Section:
    name, standings = track.track.name, track.standings()
    placings = [findings.placing(ranking, track, each) for each in ranking.yours]
    section = Section(
        title=f"Track {name}",
        advice=[findings.headline(ranking, track), *placings],
        introduction=explanations.held_equal(track),
    )
    if not standings:
        return replace(section, notes=explanations.unranked_notes(track))
    scores = [score for score in track.track.scores if track.tasks(score)]
    title = f"Skill in the track {name}"
    spread = Plot(
        title,
        f"The rows are in the order of the ranking. {_reading([track])}",
        ranking_charts.spread_chart(ranking, track, scores[:3], title),
        notes=[explanations.ROUGHNESS] if "roughness" in scores[:3] else [],
    )
    exhibits: list[Plot | TableExhibit] = [spread, tables.standings_table(ranking, track)]
    if track.track.scores[1:]:
        exhibits.append(tables.scores_table(track))
    if len(track.tasks()) > 1:
        exhibits += [_task_plot(ranking, track), tables.each_task_table(ranking, track)]
    return replace(section, exhibits=_marked(ranking, exhibits))


def _task_plot(ranking: Ranking, track: TrackRanking) -> Plot:
    title = f"Skill on each task of the track {track.track.name}"
    caption = (
        f"In per cent, in {in_words(track.lead)}; blue is better than "
        f"{track.track.reference}. A star marks the task's 90 % confidence set. A letter says that "
        "the task was skipped (s), failed (f) or is absent (a)."
    )
    return Plot(title, caption, ranking_charts.task_chart(ranking, track, track.lead, title))


def _records_section(ranking: Ranking) -> Section:
    made, remarks = about(ranking), tables.remarks_table(ranking)
    exhibits = [tables.entries_table(ranking), tables.seen_table(ranking)]
    if not remarks.rows.empty:
        exhibits.append(remarks)
    cite = (
        f'To cite a figure of this page, name its track and "the open benchmark of mvpp, version '
        f'{made["benchmark"]}", with {stamp()}. The reference is in the file CITATION.cff, which '
        "comes with the package."
    )
    advice, command = [cite, explanations.origin_note(ranking, code)], ""
    if example := _stored_example(ranking):
        track, name, task = example
        advice.append(
            "A stored entry equals `mvpp compare` on that task, to five significant digits. This "
            f"gives the scores of `{name}` on `{task}` in the track `{track.track.name}`:"
        )
        command = compare_command(ranking, track, name, task)
    return Section(
        title="Entries, tasks and citing",
        advice=advice,
        has_markup=True,
        command=command,
        exhibits=_marked(ranking, [*exhibits, tables.tasks_table(ranking)]),
    )


def _stored_example(ranking: Ranking) -> tuple[TrackRanking, str, str] | None:
    """The first track's best stored entry, on the smallest task that it ran."""
    tasks = ranking.edition.tasks
    for track in ranking.tracks.values():
        for name in track.standings():
            if ranking.sources[name] is Source.STORED:
                ran = [task for task in track.tasks() if name in track.scores(track.lead, task)]
                return track, name, min(ran, key=lambda t: tasks[t].dims * tasks[t].training_cases)
    return None


def _reading(tracks: Sequence[TrackRanking]) -> str:
    return " ".join(dict.fromkeys(_BOXES if t.tasks()[1:] else _INTERVALS for t in tracks))


def _marked(ranking: Ranking, exhibits: Sequence[Plot | TableExhibit]) -> list[Plot | TableExhibit]:
    """An entry is shown by its name, as a label from a file could pose as another entry."""
    labels = {name: marked_name(ranking, name) for name in ranking.entries}
    return [paper.marked(each, Marks(labels, ranking.yours)) for each in exhibits]
