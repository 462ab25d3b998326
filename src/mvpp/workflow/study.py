"""The jobs of one study: what each reads and writes."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from mvpp.evaluation.seeds import digest
from mvpp.studies.plan import Analysis, Exhibit
from mvpp.workflow.configuration import Plan
from mvpp.workflow.job import Job, compute_job

if TYPE_CHECKING:
    from mvpp.workflow.benchmark import Workflow

# By the kind of exhibit: its folder, and its files' endings.
_FILES = {
    "FigureExhibit": ("figures", ["png", "pdf", "txt", "json"]),
    "ChartExhibit": ("figures", ["png", "pdf", "txt", "json"]),
    "Summary": ("summaries", ["parquet", "csv", "tex"]),
    "Explorer": ("summaries", ["parquet", "csv"]),
}


class Study:
    """The jobs of one plan: batches give parts, parts join into tables, tables give exhibits.

    Starting a job costs more than most tables or exhibits do, so each kind shares one.
    """

    def __init__(self, name: str, plan: Plan, workflow: "Workflow") -> None:
        self.analyses, self.presentation, self.named = plan.analyses, plan.presentation, plan.named
        self.name, self.folder, self.workflow = name, f"{workflow.results}/{name}", workflow
        self.plan = plan  # older study folders' copies of the rules read it
        self.page = f"{self.folder}/report.html"
        self.exhibits = {exhibit.name: exhibit for exhibit in self.presentation.exhibits}
        self.tables = list(dict.fromkeys(t for each in self.analyses for t in each.tables))
        # Named after their content, so that a run at another scale overwrites none of them.
        self.batches = {
            analysis.name: {digest(batch)[:12]: batch for batch in analysis.batches}
            for analysis in self.analyses
        }

    def parts(self, analysis: Analysis, batch: str) -> list[str]:
        return [f"{self.folder}/parts/{analysis.name}/{batch}.{t}.parquet" for t in analysis.tables]

    def table_paths(self, table: str) -> list[str]:
        return [f"{self.folder}/tables/{table}.{ending}" for ending in ("parquet", "csv")]

    def exhibit_paths(self, name: str) -> list[str]:
        folder, endings = _FILES[type(self.exhibits[name]).__name__]
        return [f"{self.folder}/{folder}/{name}.{ending}" for ending in endings]

    def files(self) -> list[str]:
        """Those of all tables and exhibits."""
        groups = [*map(self.table_paths, self.tables), *map(self.exhibit_paths, self.exhibits)]
        return [path for group in groups for path in group]

    def products(self) -> list[str]:
        """The files that the study's page shows or links to."""
        return [path for path in self.files() if not path.endswith((".tex", ".txt"))]

    def wanted_exhibits(self) -> list[str]:
        return [name for name in self.exhibits if self.workflow.wants(self.exhibit_paths(name))]

    def wanted_tables(self) -> list[str]:
        read = {table for name in self.wanted_exhibits() for table in self.exhibits[name].tables}
        return [t for t in self.tables if t in read or self.workflow.wants(self.table_paths(t))]

    def compute(self, analysis: Analysis, batch: str) -> Job:
        return compute_job(
            analysis.compute,
            self.batches[analysis.name][batch],
            dict(zip(analysis.tables, self.parts(analysis, batch), strict=True)),
            inputs=analysis.inputs,
            plugins=analysis.plugins,
            named=self.named,
        )

    def join(self, *tables: str) -> Job:
        parts = {self.table_paths(table)[0]: self._parts_of(table) for table in tables}
        return Job(
            "actions:join",
            [part for of_table in parts.values() for part in of_table],
            [path for table in tables for path in self.table_paths(table)],
            {"parts": parts, "about": self.workflow.about},
        )

    def exhibit(self, *names: str) -> Job:
        exhibits = list(map(self._to_make, names))
        return Job(
            "presenting:present",
            list(dict.fromkeys(path for each in exhibits for path in each["tables"])),
            [path for name in names for path in self.exhibit_paths(name)],
            {"exhibits": exhibits, "about": self.workflow.about, "named": self.named},
            draws=True,
        )

    def report(self) -> Job:
        """The study's own page."""
        arguments = {"about": self.workflow.about, "studies": [self.section()], "pages": []}
        return Job(
            "reporting:report",
            self.products(),
            [self.page],
            arguments | {"front": False},
            draws=True,
        )

    def section(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "paper_url": self.presentation.paper_url,
            "title": self.presentation.title,
            "introduction": self.presentation.introduction,
            "tables": [self.table_paths(table)[0] for table in self.tables],
            "exhibits": [self._described(each) for each in self.presentation.exhibits],
        }

    def _parts_of(self, table: str) -> list[str]:
        return [
            self.parts(analysis, batch)[analysis.tables.index(table)]
            for analysis in self.analyses
            if table in analysis.tables
            for batch in self.batches[analysis.name]
        ]

    def _to_make(self, name: str) -> dict[str, Any]:
        exhibit = self.exhibits[name]
        return asdict(exhibit) | self._described(exhibit) | {"study": self.presentation.title}

    def _described(self, exhibit: Exhibit) -> dict[str, Any]:
        return {
            "kind": type(exhibit).__name__,
            "name": exhibit.name,
            "title": exhibit.title,
            "caption": exhibit.caption,
            "path": self.exhibit_paths(exhibit.name)[0],
            "tables": [self.table_paths(table)[0] for table in exhibit.tables],
        }
