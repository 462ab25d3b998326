"""All jobs of a configuration: what each reads and writes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mvpp._core.plugin_sources import find_plugins
from mvpp.studies.plan import Context, RankingPresentation
from mvpp.workflow.configuration import (
    Plan,
    plan_dataset,
    plan_study,
    read_configuration,
    study_files,
)
from mvpp.workflow.job import Job
from mvpp.workflow.ranking_study import RankingStudy
from mvpp.workflow.study import Study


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
            name: plan_study(path, config.get(name), self._context_of(name, targets))
            for name, path in study_files().items()
        }
        self.is_bare = everything = not targets or "all" in targets
        self.studies = {name: _kind(plan)(name, plan, self) for name, plan in plans.items()}
        asked = [
            study
            for name, study in self.studies.items()
            if {name, study.page} & set(targets) or (everything and name in options.studies)
        ]
        self._rankings = [study for study in asked if isinstance(study, RankingStudy)]
        self.notices = [
            f"The study {study.name} has nothing to compute."
            for study in asked
            if not study.analyses
        ]
        for name, study in self.studies.items():
            if isinstance(study, RankingStudy) and (
                study in asked or self._context_of(name, targets).files
            ):
                self.notices += study.presentation.notices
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
        if study:
            return self.studies[study].report()
        scored = [each.score() for each in self.datasets.values()]
        inputs = [path for each in self._listed for path in (*each.products(), each.page)]
        inputs += [path for job in scored for path in job.outputs]
        arguments = {
            "about": self.about,
            "studies": [each.section() for each in self._listed],
            "pages": [job.outputs[-1] for job in scored],
        }
        return Job("reporting:report", inputs, [self._front_page], arguments, draws=True)

    def closing_words(self) -> list[str]:
        """What a run that has succeeded ends with: the ranks, and where the report is."""
        files = [Path(each.closing_words) for each in self._rankings]
        lines = [
            line for path in files if path.exists() for line in path.read_text("utf-8").splitlines()
        ]
        return [*lines, f"Front page: {self._front_page}"] if self.is_bare else lines

    def _context_of(self, study: str, targets: Sequence[str]) -> Context:
        files = [
            path.stem
            for path in map(Path, targets)
            if path.parent.parent == Path(self.results, study)
        ]
        return replace(self.context, named=study in targets, files=tuple(files))

    @property
    def _front_page(self) -> str:
        return f"{self.results}/report.html"

    @property
    def _listed(self) -> list[Study]:
        names = dict.fromkeys(self.configuration.studies)
        return [self.studies[name] for name in names if self.studies[name].analyses]


def _kind(plan: Plan) -> type[Study]:
    return RankingStudy if isinstance(plan.presentation, RankingPresentation) else Study
