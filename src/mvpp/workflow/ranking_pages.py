"""The jobs that show the ranking of the study `real`: in files, on its page and in the terminal."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from mvpp._core.files import atomic_path
from mvpp.benchmark import explanations, findings
from mvpp.benchmark.agreement import agreement
from mvpp.benchmark.entry_files import entry_path, stored_entries
from mvpp.benchmark.ranking_report import TITLE, overview_section, ranking_sections
from mvpp.benchmark.ranking_tables import about as about_ranking
from mvpp.benchmark.ranking_tables import ranking_table, task_table
from mvpp.benchmark.wording import marked_name
from mvpp.data import write_csv
from mvpp.report import paper
from mvpp.report.marks import Marks
from mvpp.report.page import Download, Plot, Section, TableExhibit, save_section, write_page
from mvpp.studies.real.gathering import Run
from mvpp.workflow.ranking_tables import load_run
from mvpp.workflow.reporting import merged_notes

Options = Mapping[str, Any]
Paths = Sequence[Path]

_TO_ENTER = (
    "To enter a method, fetch the data, copy `plugins/_example.py` to `plugins/mine.py`, and run "
    "`snakemake real`. With `--config 'real={recompute: true}'` it computes the stored entries "
    "again."
)


def present(
    inputs: Paths,
    outputs: Paths,
    *,
    run: Options,
    exhibits: Sequence[Options],
    ranking: Sequence[str],
    entries: str,
    page: str,
) -> None:
    """`ranking` has the paths of its two tables, its opening section and the closing words."""
    found = load_run(**run)
    if exhibits:
        _save(found, exhibits)
    if not ranking:
        return
    overall, by_task, opening, closing = map(Path, ranking)
    write_csv(ranking_table(found.ranking), overall)
    write_csv(task_table(found.ranking), by_task)
    section = _with_remarks(overview_section(found.ranking), found)
    save_section(replace(section, title=f"{TITLE} on real forecasts"), opening)
    with atomic_path(closing) as file:
        lines = _closing_words(found, Path(entries), page, again=run["selection"]["recompute"])
        file.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def report(
    inputs: Paths,
    outputs: Paths,
    *,
    run: Options,
    title: str,
    introduction: str,
    exhibits: Sequence[Options],
    tables: Sequence[str],
) -> None:
    """The page of `mvpp rank`, and a last section with `exhibits` and links to `tables`."""
    found = load_run(**run)
    first, *others = ranking_sections(found.ranking)
    last = Section(
        title=f"{title} in the track {found.track.track.name}",
        introduction=introduction,
        exhibits=[_shown(found, each) for each in exhibits],
        downloads=[Download(f"tables/{name}.csv", None) for name in tables],
    )
    sections, made = [_with_remarks(first, found), *others, last], about_ranking(found.ranking)
    write_page(outputs[0], title=TITLE, about=made, sections=sections, home="../report.html")


def _made(run: Run, exhibit: Options) -> Any:
    return resolve_name(exhibit["make"])(run, **exhibit["arguments"])


def _shown(run: Run, exhibit: Options) -> Plot | TableExhibit:
    kind = TableExhibit if exhibit["kind"] == "Summary" else Plot
    shown = kind(exhibit["title"], exhibit["caption"], _made(run, exhibit))
    return paper.marked(shown, _marks(run, exhibit))


def _marks(run: Run, exhibit: Options) -> Marks:
    """Summaries show the entries' labels, and figures their names."""
    ranking = run.ranking
    if exhibit["kind"] == "Summary":
        return Marks({name: run.label(name) for name in ranking.entries}, ranking.yours)
    return Marks({name: marked_name(ranking, name) for name in ranking.entries}, ranking.yours)


def _save(run: Run, exhibits: Sequence[Options]) -> None:
    """A file that leaves the page must still carry the page's warnings."""
    # Matplotlib takes longer to import than a stored ranking takes to make.
    from mvpp.report import style
    from mvpp.workflow.presenting import write_exhibit

    made = {"track": run.track.track.name} | about_ranking(run.ranking)
    stamp = {key: value for key, value in made.items() if key != "fingerprints"}
    warnings = [*findings.warnings(run.ranking), *run.warnings]
    with style.theme():
        for each in exhibits:
            texts = {"study": TITLE, "caption": " ".join([each["caption"], *warnings])}
            about = made if each["kind"] == "Summary" else stamp
            write_exhibit(_made(run, each), {**each, **texts}, _marks(run, each), about)


def _with_remarks(section: Section, run: Run) -> Section:
    return replace(
        section,
        warnings=[*section.warnings, *run.warnings],
        advice=section.advice if run.ranking.yours else [*section.advice, _TO_ENTER],
        notes=[*section.notes, *merged_notes([*run.notes, *run.notices])],
    )


def _closing_words(run: Run, entries: Path, page: str, *, again: bool) -> list[str]:
    ranking = run.ranking
    troubles = [*merged_notes(run.notes), *run.warnings, *run.notices, *findings.warnings(ranking)]
    lines = [*(f"warning: {text}" for text in troubles), explanations.origin_note(ranking)]
    if again and not ranking.edition.departures:
        stored = {entry.name: entry for entry in stored_entries()}
        if pairs := [(each, stored[each.name]) for each in run.computed if each.name in stored]:
            lines.append(agreement(ranking.edition, pairs))
    lines += findings.placings(ranking) or findings.headlines(ranking)
    if paths := [str(entry_path(entries, name)) for name in ranking.yours]:
        lines.append(f"Your entry: {', '.join(paths)}")
    elif run.computed:
        lines.append(f"Entry files: {entries}")
    return [*lines, f"Report: {page}"]
