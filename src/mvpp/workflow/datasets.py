"""The jobs of the data sets under `datasets:` in the configuration."""

from typing import Any, Literal

from pydantic import Field, PositiveInt, field_validator

from mvpp._core.errors import InputError
from mvpp.data.catalogue import recipe_for
from mvpp.data.information import Information
from mvpp.evaluation.procedure import make_procedure, with_information
from mvpp.methods.registry import default_methods
from mvpp.scores.registry import DEFAULT_SCORES
from mvpp.studies.data_file import DataFile
from mvpp.studies.plan import Analysis, Context
from mvpp.studies.plugin_jobs import with_plugins
from mvpp.studies.stored_comparisons import TABLES
from mvpp.workflow.job import Job, compute_job

_STAGES = "mvpp.workflow.dataset_stages"
_BUILT_IN_GROUP = "built-in"


class DatasetOptions(DataFile):
    """The keys mean what the flags of `mvpp compare` do; `options` are its dotted options."""

    test_from: str | None = None
    methods: list[str] = Field(default_factory=lambda: default_methods(simulated=False))
    reference: str | None = None
    scores: list[str] = Field(list(DEFAULT_SCORES), min_length=1)
    information: Information = "own"
    options: dict[str, Any] = {}
    figures: Literal["pdf", "png", "svg"] | None = None
    memory_mb: PositiveInt = 4000
    minutes: PositiveInt = 60

    @field_validator("test_from", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> str | None:
        return None if value is None else str(value)  # YAML reads a date as a date


class DatasetJobs:
    """The built-in methods share a job in each stage, and each plugin has its own.

    `fit` runs the comparison and saves the models, `apply` writes their ensembles, and `score`
    joins the comparisons. `named` are the plugins that `options` refer to.
    """

    def __init__(
        self, name: str, options: DatasetOptions, context: Context, results: str, named: list[str]
    ) -> None:
        options = options.model_copy(
            update={"options": with_information(options.options, options.information)}
        )
        self.name, self.options, self.named = name, options, named
        self.folder, self.sources = f"{results}/datasets/{name}", options.inputs
        self._recipe = recipe = recipe_for(options.file)
        procedure = make_procedure(
            options.options,
            methods=options.methods,
            reference=options.reference or "gca",
            scores=options.scores,
        )
        if procedure.training.scheme != "k-fold" and not (options.test_from or recipe):
            raise InputError("test_from is missing; only the training scheme k-fold needs none")
        data = options.model_dump(mode="json", include=set(DataFile.model_fields))
        keys = {"test_from", "methods", "reference", "scores", "options"}
        self._batch = options.model_dump(mode="json", include=keys)
        self._batch |= {"data": data, "seed": context.seed}
        built_in = Analysis(
            name=_BUILT_IN_GROUP,
            compute=f"{_STAGES}:fit",
            batches=[self._batch],
            tables=("files", *TABLES),
        )
        self.groups = {
            each.name.removeprefix(f"{_BUILT_IN_GROUP}-"): each
            for each in with_plugins(built_in, context, ("method", "margin model", "score"))
        }

    def excuse(self) -> str:
        """Why it cannot run, if it cannot."""
        if self._recipe is None or self._recipe.is_cached():
            return ""
        command = f"mvpp datasets fetch {str(self.options.file).partition(':')[2]}"
        return f"The data set {self.name} is left out until `{command}` has got its files."

    def fit_outputs(self, group: str) -> dict[str, str]:
        compared = {table: f"{self.folder}/compare/{group}.{table}.parquet" for table in TABLES}
        return {"files": f"{self.folder}/fit/{group}.parquet"} | compared

    def fit(self, group: str) -> Job:
        analysis = self.groups[group]
        saves = "score" not in analysis.plugins
        folder = f"{self.folder}/models/{group}" if saves else None
        return compute_job(
            analysis.compute,
            {**analysis.batches[0], "folder": folder},
            self.fit_outputs(group),
            inputs=self.sources,
            plugins=analysis.plugins,
            named=self.named,
        )

    def apply(self, group: str) -> Job:
        analysis, models = self.groups[group], self.fit_outputs(group)["files"]
        kept = {"data", "test_from", "methods", "margins"}
        batch = {key: value for key, value in analysis.batches[0].items() if key in kept}
        return compute_job(
            f"{_STAGES}:apply",
            batch | {"models": models, "folder": f"{self.folder}/ensembles/{group}"},
            {"files": f"{self.folder}/apply/{group}.parquet"},
            inputs=[models, *self.sources],
            plugins=analysis.plugins,
            named=self.named,
        )

    def score(self) -> Job:
        fitted = [self.fit_outputs(group) for group in self.groups]
        applied = [
            self.apply(group).outputs[0]
            for group, analysis in self.groups.items()
            if "score" not in analysis.plugins
        ]
        return Job(
            "dataset_report:report",
            [*self.sources, *(paths["files"] for paths in fitted), *applied],
            [f"{self.folder}/{name}" for name in ("summary.csv", "report.html", "section.json")],
            {
                "title": f"Data set {self.name}",
                "parts": {table: [paths[table] for paths in fitted] for table in TABLES},
                "applied": applied,
                "figures": self.options.figures,
                "named": self.named,
            }
            | self._batch,
            draws=True,
            reads=True,
        )
