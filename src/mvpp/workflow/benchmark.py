"""All jobs of a configuration: what each reads and writes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from mvpp._core.plugin_sources import find_plugins
from mvpp.evaluation.seeds import digest
from mvpp.studies.plan import Analysis, Context, Exhibit
from mvpp.workflow.configuration import (
    Plan,
    plan_dataset,
    plan_study,
    read_configuration,
    study_files,
)
from mvpp.workflow.job import Job, compute_job

# By the kind of exhibit: its folder, and its files' endings.
_FILES = {
    "FigureExhibit": ("figures", ["png", "pdf", "txt", "json"]),
    "ChartExhibit": ("figures", ["png", "pdf", "txt", "json"]),
    "Summary": ("summaries", ["parquet", "csv", "tex"]),
    "Explorer": ("summaries", ["parquet", "csv"]),
}


class Workflow:
    """All studies and data sets of a configuration, with their files under `results`.

    `targets` are what the user asked for. `notices` say which of that has to be left out, and why.
    """

    def __init__(self, config: Mapping[str, Any], targets: Sequence[str] = ()) -> None:
        self.configuration = options = read_configuration(config)
        self.results = options.results
        plugins = tuple(find_plugins(Path(options.plugins)))
        self.context = Context(options.scale, options.variant, options.seed, plugins)
        plans = {
            name: plan_study(path, config.get(name), replace(self.context, named=name in targets))
            for name, path in study_files().items()
        }
        self.studies = {name: Study(name, plan, self) for name, plan in plans.items()}
        everything = not targets or "all" in targets
        self.notices = [
            plan.excuse
            for name, plan in plans.items()
            if not plan.analyses and (name in targets or (everything and name in options.studies))
        ]
        self.datasets = {}
        for name, content in options.datasets.items():
            jobs = plan_dataset(name, content, self.context, self.results)
            if not (excuse := jobs.excuse()):
                self.datasets[name] = jobs
            elif everything or "datasets" in targets:
                self.notices.append(excuse)
        files = {path for study in self.studies.values() for path in study.files()}
        self._wanted = set(targets) if files.issuperset(targets) else set()

    @property
    def about(self) -> dict[str, Any]:
        return {key: getattr(self.context, key) for key in ("scale", "variant", "seed")}

    def wants(self, paths: Sequence[str]) -> bool:
        """Where only single tables or exhibits are asked for, their jobs make no others."""
        return not self._wanted or not self._wanted.isdisjoint(paths)

    def report(self, study: str | None = None) -> Job:
        """The page of one study, or else the front page of the listed studies and the data sets."""
        names = [study] if study else dict.fromkeys(self.configuration.studies)
        studies = [self.studies[name] for name in names if self.studies[name].analyses]
        inputs = [path for each in studies for path in each.products()]
        sections = [each.section() for each in studies]
        arguments: dict[str, Any] = {"about": self.about, "studies": sections}
        if study:
            page = self.studies[study].page
            arguments |= {"pages": [], "front": False}
        else:
            page, scored = (
                f"{self.results}/report.html",
                [d.score() for d in self.datasets.values()],
            )
            inputs += [each.page for each in studies] + [p for job in scored for p in job.outputs]
            arguments |= {"pages": [job.outputs[-1] for job in scored]}
        return Job("reporting:report", inputs, [page], arguments, draws=True)


class Study:
    """The jobs of one plan: batches give parts, parts join into tables, tables give exhibits.

    Starting a job costs more than most tables or exhibits do, so each kind shares one.
    """

    def __init__(self, name: str, plan: Plan, workflow: Workflow) -> None:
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
        parts = {
            self.table_paths(table)[0]: [
                self.parts(analysis, batch)[analysis.tables.index(table)]
                for analysis in self.analyses
                if table in analysis.tables
                for batch in self.batches[analysis.name]
            ]
            for table in tables
        }
        return Job(
            "actions:join",
            [part for of_table in parts.values() for part in of_table],
            [path for table in tables for path in self.table_paths(table)],
            {"parts": parts, "about": self.workflow.about},
        )

    def exhibit(self, *names: str) -> Job:
        exhibits = [
            asdict(each) | self._described(each) | {"study": self.presentation.title}
            for each in map(self.exhibits.__getitem__, names)
        ]
        return Job(
            "presenting:present",
            list(dict.fromkeys(path for each in exhibits for path in each["tables"])),
            [path for name in names for path in self.exhibit_paths(name)],
            {"exhibits": exhibits, "about": self.workflow.about, "named": self.named},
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

    def _described(self, exhibit: Exhibit) -> dict[str, Any]:
        return {
            "kind": type(exhibit).__name__,
            "name": exhibit.name,
            "title": exhibit.title,
            "caption": exhibit.caption,
            "path": self.exhibit_paths(exhibit.name)[0],
            "tables": [self.table_paths(table)[0] for table in exhibit.tables],
        }
