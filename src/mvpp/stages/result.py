"""What `compare` and `score` return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mvpp._core.display import brief
from mvpp._core.errors import InputError
from mvpp._core.files import atomic_paths
from mvpp._core.notes import merge_notes
from mvpp._core.provenance import made_by
from mvpp.data import write_csv
from mvpp.data.blocks import WHOLE
from mvpp.data.gaps import GapNote, NoGapsNote
from mvpp.data.labels import abridged, counted
from mvpp.evaluation.comparison import Comparison
from mvpp.evaluation.inference import is_dated
from mvpp.evaluation.treatments import treatment_table

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

    from mvpp.report.page import Section

OUTPUTS = ("summary.csv", "report.html")
GAINS = "gains.csv"  # written for a grid of margins


@dataclass(frozen=True)
class Result:
    """Methods scored on common cases. `facts` say what the data were, and `warnings` what seems
    wrong with them."""

    _comparison: Comparison
    facts: Sequence[str]
    _seed: int
    warnings: Sequence[str] = ()
    # How many of the test cases, in their order, are of each problem.
    _sizes: Mapping[str, int] = field(default_factory=dict)
    _fingerprint: str = ""

    def __repr__(self) -> str:
        from mvpp.report.ranking import comparison_ranking

        table, score = comparison_ranking(self._comparison)[0], self._comparison.leading_score
        rows = table.filter(["rank", "method", "by", score]).to_string(index=False).splitlines()
        cases = counted(len(self._comparison.times), "test case")
        ranking = brief(f"Result on {cases}, against {self.reference}", rows)
        counts = {"warning": len(self.warnings), "note": len(self.notes)}
        remarks = [f"{counted(count, kind)} in .{kind}s" for kind, count in counts.items() if count]
        if self._on_gaps():
            remarks.append("The data have gaps: .facts says which cases were kept")
        return "\n  ".join([ranking, *remarks])

    def _repr_html_(self) -> str:
        """What a notebook shows: any warnings, the ranking with its legend, and the notes."""
        from mvpp.report.ranking import comparison_ranking

        table, legend = comparison_ranking(self._comparison)
        above = [f"<p><strong>Warning:</strong> {escape(text)}</p>" for text in self.warnings]
        below = [f"<p>{escape(text)}</p>" for text in (legend, *self._on_gaps())]
        if notes := merge_notes(self.notes):
            items = "".join(f"<li>{escape(note)}</li>" for note in notes)
            below.append(f"<details><summary>Notes</summary><ul>{items}</ul></details>")
        body = "\n".join([*above, table.to_html(index=False, border=0, escape=True), *below])
        # These classes keep a notebook from reading dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    def _on_gaps(self) -> list[str]:
        """The rule for gaps decides which cases are scored, so a result shows what it did."""
        return [f for f in self.facts if isinstance(f, GapNote) and not isinstance(f, NoGapsNote)]

    @property
    def comparison(self) -> Comparison:
        """The scores of each case, and all else that the tables are made from."""
        return self._comparison

    @property
    def ranks(self) -> "pd.DataFrame":
        """The columns `score, method, rank, p_value`; rank 1 is the 90 % confidence set."""
        from mvpp.report.ranking import set_table

        return set_table(self._comparison.confidence_sets)

    @property
    def gains(self) -> "pd.DataFrame | None":
        """For a grid, the columns `method, score, part, gain, skill, lower, upper`."""
        return self._comparison.gains

    @property
    def summary(self) -> "pd.DataFrame":
        """The columns `method, score, mean, dm, p_value, n_cases`."""
        return self._comparison.summary()

    @property
    def treatments(self) -> "pd.DataFrame":
        """Each method's margins and placement, how often it was fitted, and what it saw."""
        return treatment_table(self._comparison.evaluation.treatments)

    @property
    def reference(self) -> str:
        return self._comparison.procedure.reference

    @property
    def notes(self) -> list[str]:
        """What was skipped, failed or did not converge."""
        return self._comparison.evaluation.notes

    def to_pandas(self) -> "pd.DataFrame":
        """Each test case's scores, with a row for each method and case.

        Beside the scores, its columns are `method`, `problem` if the data are split, and the
        `time` of issue or else the number of the `case`.
        """
        import pandas as pd

        cases = self._cases()
        frames = [
            pd.DataFrame({"method": row, **cases, **scores})
            for row, scores in self._comparison.evaluation.scores.items()
            if scores
        ]
        return pd.concat(frames, ignore_index=True)

    def to_xarray(self) -> "xr.Dataset":
        """The table of `to_pandas` with a variable for each score; what is not scored is NaN.

        The methods lie along `row`, since xarray's `sel` has its own use for the word `method`.
        """
        table = self.to_pandas().rename(columns={"method": "row"})
        table = table.set_index(["row", *self._cases()])
        if not table.index.is_unique:
            raise InputError("two cases share a time, which an axis cannot hold; use to_pandas")
        return table.to_xarray().assign_attrs(reference=self.reference)

    def _cases(self) -> dict[str, np.ndarray]:
        times, columns = self._comparison.times, {}
        if set(self._sizes) - {WHOLE}:
            columns["problem"] = np.repeat(list(self._sizes), list(self._sizes.values()))
        return columns | {"time" if is_dated(times) else "case": times}

    def figures(self) -> dict[str, "Figure"]:
        """The report's figures by their titles, drawn anew for you to change and to save."""
        from mvpp.report.comparison import comparison_drawings
        from mvpp.report.style import hide_headings

        figures = {each.title: each.figure for each in comparison_drawings(self._comparison)}
        for figure in figures.values():
            hide_headings(figure)
        return figures

    def write(
        self, folder: str | Path, *, title: str = "Your forecasts", figures: str | None = None
    ) -> None:
        """Write `summary.csv`, `report.html` and, for a grid, `gains.csv`: all of them or none.

        With `figures` "pdf", "png" or "svg", also each figure and its caption in `figures/`, and
        each table as LaTeX and CSV in `tables/`.
        """
        self.write_section(folder, self.section(title), figures)

    def write_section(
        self, folder: str | Path, section: "Section", figures: str | None = None
    ) -> list[Path]:
        """As `write`, with a `section` that is at hand. Gives the files in the two subfolders."""
        from mvpp.report.page import write_page
        from mvpp.report.paper import drawings_of, section_files

        about, files = {"data fingerprint": self._fingerprint, "seed": self._seed, **made_by()}, {}
        if figures is not None:
            files = section_files(section, drawings_of(section), figures, about)
        names = OUTPUTS if self.gains is None else (*OUTPUTS, GAINS)
        with atomic_paths(*(Path(folder, name) for name in (*names, *files))) as paths:
            write_csv(self.summary, paths[0])
            write_page(
                paths[1],
                title="Multivariate post-processing methods compared",
                about=about,
                sections=[section],
            )
            if self.gains is not None:
                write_csv(self.gains, paths[2])
            for path, content in zip(paths[len(names) :], files.values(), strict=True):
                path.write_bytes(content)
        return [Path(folder, name) for name in files]

    def description(self) -> list[str]:
        """How the methods were trained and tested, in sentences."""
        from mvpp.report.comparison import describe

        return describe(self._comparison)

    def section(self, title: str, command: str = "") -> "Section":
        """What a report shows of it; `command` is the one that fits the best method."""
        from mvpp.report.comparison import comparison_section

        return comparison_section(
            self._comparison, title=title, facts=self.facts, warnings=self.warnings, command=command
        )


def first_warnings(by_problem: Mapping[str, list[str]]) -> list[str]:
    """The warnings of the first problem that has any, and which others have such too."""
    labels = [label for label, warnings in by_problem.items() if warnings]
    if not labels:
        return []
    where = f"In {labels[0]}: " if len(by_problem) > 1 else ""
    others = f" See also {abridged(labels[1:], 4)}." if labels[1:] else ""
    return [f"{where}{text}{others}" for text in by_problem[labels[0]]]
