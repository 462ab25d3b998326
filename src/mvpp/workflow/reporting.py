"""The job that writes the front page, or one study's page, from finished tables and figures."""

import json
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

from mvpp._core.notes import Note, merge_notes
from mvpp._core.provenance import made_by
from mvpp.data.labels import counted
from mvpp.evaluation.seeds import DEFAULT_SEED
from mvpp.evaluation.tables import read_table
from mvpp.report.chart import Chart
from mvpp.report.marks import Marks
from mvpp.report.page import (
    Boxes,
    Download,
    Image,
    Plot,
    Section,
    TableExhibit,
    Verdicts,
    load_section,
    write_page,
)

Options = Mapping[str, Any]

_TITLE = "Multivariate ensemble post-processing: the benchmark"
_VERDICTS = ("reproduced", "partly", "misprint", "not reproduced", "undecided at this scale")
_DEFAULTS = {"scale": "default", "variant": "paper", "seed": DEFAULT_SEED}
_MOST_FRONT_ROWS = 30


def report(
    inputs: Sequence[Path],
    outputs: Sequence[Path],
    *,
    about: Options,
    studies: Sequence[Options],
    pages: Sequence[str],
    front: bool = True,
) -> None:
    """`pages` are the stored sections of the user's own data sets."""
    path, made = outputs[0], {**about, **made_by()}
    if front:
        _write_front(path, made, studies, pages)
    else:
        section = _section(studies[0], path.parent, about)
        write_page(path, title=section.title, about=made, sections=[section], home="../report.html")


def _write_front(
    path: Path, about: Options, studies: Sequence[Options], pages: Sequence[str]
) -> None:
    tallies, sections = [], []
    for study in studies:
        page = f"{study['name']}/report.html"
        if opening := study.get("opening"):
            sections.append(_digest(load_section(Path(opening)), page, with_table=False))
            continue
        whole = _section(study, path.parent, about)
        if counts := _verdict_counts(study):
            tallies.append(Verdicts(whole.title, page, counts))
        has_boxplot = isinstance(whole.opening, Plot)
        sections.append(_digest(whole, page, with_table=not has_boxplot))
    for stored in map(Path, pages):
        page = _address(stored.with_name("report.html"), path.parent)
        sections.append(_digest(load_section(stored), page, with_table=True))
    write_page(path, title=_TITLE, about=about, sections=sections, tallies=tallies)
    for note in dict.fromkeys(note for each in sections for note in each.notes if _of_plugin(note)):
        print(f"warning: {note}")


def _digest(section: Section, page: str, *, with_table: bool) -> Section:
    """What the front page shows of a section: how it opens, and perhaps its first table."""
    exhibits: list[Image | Plot | TableExhibit] = [section.opening] if section.opening else []
    if with_table:
        tables = [each for each in section.exhibits if type(each) is TableExhibit]
        exhibits += map(_shortened, tables[:1])
    return replace(
        section,
        links={"All its results": quote(page), **section.links},
        facts=(),
        exhibits=[replace(each, notes=()) for each in exhibits],
        downloads=(),
    )


def _shortened(table: TableExhibit) -> TableExhibit:
    if len(table.rows) <= _MOST_FRONT_ROWS:
        return table
    caption = f"{table.caption} These are the first {_MOST_FRONT_ROWS} of {len(table.rows)} rows."
    return replace(table, rows=table.rows.head(_MOST_FRONT_ROWS), caption=caption)


def _section(study: Options, folder: Path, about: Options) -> Section:
    """A study with its verdicts first. A note stands under the first exhibit that it bears on."""
    unplaced = {table: read_table(Path(table)).notes for table in study["tables"]}
    of_plugins = [note for notes in unplaced.values() for note in notes if _of_plugin(note)]
    placed, shown = set(of_plugins), {}
    for exhibit in study["exhibits"]:
        if exhibit["name"] == "headline":
            continue
        notes = [note for table in exhibit.get("tables", ()) for note in unplaced.pop(table, ())]
        notes = [note for note in notes if note not in placed]
        placed.update(notes)
        shown[exhibit["name"]] = replace(_shown(exhibit, folder, about), notes=merged_notes(notes))
    left = [note for notes in unplaced.values() for note in notes if note not in placed]
    address = study["paper_url"]
    return Section(
        title=study["title"],
        advice=_answer(study),
        introduction=study["introduction"],
        links={"The paper": address} if address.startswith("https://") else {},
        notes=merged_notes([*of_plugins, *left]),
        exhibits=[shown[name] for name in sorted(shown, key=lambda name: name != "findings")],
        downloads=[
            Download(_address(Path(table).with_suffix(".csv"), folder), None)
            for table in study["tables"]
        ],
    )


def _answer(study: Options) -> list[str]:
    """How the paper's claims fared, and the study's own headline."""
    paragraphs = []
    if counts := _verdict_counts(study):
        shares = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
        if len(counts) == 1:
            (shares,) = counts
        claims = counted(sum(counts.values()), "claim")
        paragraphs.append(f"The verdicts on the paper's {claims}: {shares}.")
    if (headline := _rows(study, "headline")) is not None:
        paragraphs += list(headline["text"])
    return paragraphs


def _verdict_counts(study: Options) -> dict[str, int]:
    if (findings := _rows(study, "findings")) is None or findings.empty:
        return {}
    counts = findings["verdict"].value_counts()
    order = dict.fromkeys([*(each for each in _VERDICTS if each in counts), *counts.index])
    return {each: int(counts[each]) for each in order}


def _shown(exhibit: Options, folder: Path, about: Options) -> Image | Plot | TableExhibit:
    path = Path(exhibit["path"])
    is_figure = exhibit["kind"] in ("FigureExhibit", "ChartExhibit")
    target = path.with_suffix(".pdf" if is_figure else ".csv")
    changed = [f"{key}={about[key]}" for key, usual in _DEFAULTS.items() if about[key] != usual]
    command = shlex.join(["snakemake", str(target), *(["--config", *changed] if changed else [])])
    table = None if is_figure else read_table(path)
    stored = table.configuration if table else json.loads(path.with_suffix(".json").read_text())
    marks = Marks(**stored.get("marks", {}))
    texts = exhibit["title"], f"{exhibit['caption']} {marks.legend()}".strip()
    if table:
        kind = Boxes if exhibit["kind"] == "Explorer" else TableExhibit
        return kind(*texts, table.rows, command=command, marks=marks)
    pdf = _address(target, folder)
    if stored["chart"]:
        return Plot(*texts, Chart.from_json(stored["chart"]), pdf, command=command, marks=marks)
    return Image(*texts, path.read_bytes(), pdf, command=command, marks=marks)


def _rows(study: Options, name: str) -> Any:
    """The rows of the study's summary `name`, if it has one."""
    paths = [
        each["path"]
        for each in study["exhibits"]
        if each["name"] == name and each["kind"] == "Summary"
    ]
    return read_table(Path(paths[0])).rows if paths else None


def _address(path: Path, folder: Path) -> str:
    return Path(os.path.relpath(path, folder)).as_posix()


def _of_plugin(note: str) -> bool:
    return bool(note.plugin) if isinstance(note, Note) else note.startswith("plugin ")


def merged_notes(notes: Sequence[str]) -> list[str]:
    """Repetitions give notes that differ only in their counts; the tables keep them all."""
    kinds: dict[str, list[str]] = {}
    for note in merge_notes(notes):
        kinds.setdefault(re.sub(r"(?<= )[\d.]+(?=[ %])", "", note), []).append(note)
    return [
        f"{first} (and {len(rest)} like it)" if rest else first for first, *rest in kinds.values()
    ]
