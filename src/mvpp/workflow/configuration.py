"""Reading and checking `config/config.yaml` and the studies' files."""

import pkgutil
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar, get_args

import yaml
from pydantic import BaseModel, NonNegativeInt, ValidationError, field_validator

from mvpp import studies
from mvpp._core.errors import InputError, unknown_name
from mvpp.evaluation.seeds import DEFAULT_SEED
from mvpp.evaluation.variants import Variant
from mvpp.studies.plan import Analysis, Context, Presentation, Scale, StudyOptions
from mvpp.workflow.datasets import DatasetJobs, DatasetOptions
from mvpp.workflow.named_plugins import named_plugins

FORMAT_VERSION = 1
STUDY_FOLDER = Path("config/studies")
_PLACE = "config/config.yaml or --config"

Model = TypeVar("Model", bound=BaseModel)


class Configuration(StudyOptions):
    """The keys of `config/config.yaml`, but for those named after a study."""

    format: int = FORMAT_VERSION
    scale: Scale = "default"
    variant: Variant = "paper"
    seed: NonNegativeInt = DEFAULT_SEED
    studies: list[str] = []
    first: str = "lerch2020"
    plugins: str = "plugins"
    results: str = "results"
    datasets: dict[str, Any] = {}

    @field_validator("datasets")
    @classmethod
    def _check_names(cls, datasets: dict[str, Any]) -> dict[str, Any]:
        return {checked_name(name): options for name, options in datasets.items()}

    @field_validator("studies", mode="before")
    @classmethod
    def _split_text(cls, value: Any) -> Any:
        return [name.strip() for name in value.split(",")] if isinstance(value, str) else value

    @field_validator("results")
    @classmethod
    def _refuse_wildcards(cls, value: str) -> str:
        if not value or set(value) & set("{}"):
            raise InputError("it must name a folder, without { or }")
        return str(Path(value))


class Plan(NamedTuple):
    """`named` are the plugins that a study's options refer to."""

    analyses: list[Analysis]
    presentation: Presentation
    named: list[str]


class _StudyHeader(StudyOptions):
    format: int = FORMAT_VERSION
    kind: str
    scales: dict[Literal["smoke", "paper"], dict[str, Any]] = {}


def study_files() -> dict[str, Path]:
    return {checked_name(path.stem): path for path in sorted(STUDY_FOLDER.glob("[!.]*.yaml"))}


def read_configuration(config: Mapping[str, Any]) -> Configuration:
    """Check Snakemake's `config`. A key named after a study overrides that study's options."""
    place, names = _PLACE, list(study_files())
    _check_format(config, place)
    for key in config:
        if key not in (*names, *Configuration.model_fields):
            known = [*Configuration.model_fields, *names]
            raise InputError(f"{place}: {unknown_name('key', key, known)}")
    own = {key: value for key, value in config.items() if key not in names}
    configuration = validated(Configuration, own, place)
    for name in configuration.studies:
        if name not in names:
            raise InputError(f"{place}: studies: {unknown_name('study', name, names)}")
    return configuration


def plan_study(path: Path, overrides: Any, context: Context) -> Plan:
    """The plan of the study in `path`. Its options at the other scales are checked too."""
    place = f"{path} with the overrides under {path.stem!r}" if overrides else str(path)
    content = _read_yaml(path)
    _check_format(content, str(path))
    if not isinstance(overrides or {}, Mapping):
        raise InputError(f"the key {path.stem} must hold options, as in {{repetitions: 20}}")
    head = {key: content.pop(key) for key in _StudyHeader.model_fields if key in content}
    header = validated(_StudyHeader, {"kind": path.stem} | head, str(path))
    kinds = [module.name for module in pkgutil.iter_modules(studies.__path__) if module.ispkg]
    if header.kind not in kinds:
        raise InputError(f"{path}: {unknown_name('kind', header.kind, kinds)}")
    study, figures = (
        import_module(f"{studies.__name__}.{header.kind}.{part}") for part in ("plan", "figures")
    )
    contents = {
        scale: _merge(_merge(content, header.scales.get(scale, {})), overrides or {})
        for scale in get_args(Scale)
    }
    with _at(place), named_plugins(contents, context.plugins) as named:
        options = {scale: validated(study.Options, each) for scale, each in contents.items()}
        analyses = study.plan(options[context.scale], context)
        presentation = Presentation(title=path.stem, introduction="", exhibits=())
        if analyses:
            presentation = figures.present(options[context.scale], context)
        for items in (analyses, presentation.exhibits):
            for name, count in Counter(checked_name(item.name) for item in items).items():
                if count > 1:
                    raise InputError(f"two of its grids or figures are called {name!r}")
    return Plan(analyses, presentation, named)


def plan_dataset(name: str, content: Any, context: Context, results: str) -> DatasetJobs:
    """The jobs of the entry `name` under `datasets:`."""
    with _at(f"{_PLACE}: datasets.{name}"), named_plugins(content, context.plugins) as named:
        return DatasetJobs(name, validated(DatasetOptions, content), context, results, named)


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def validated(model: type[Model], values: Any, place: str = "") -> Model:
    """`values` as a `model`; the first fault is raised with its place and key."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(str(part) for part in fault["loc"] if part != "[key]")
        if fault["type"] == "value_error":
            cause = str(fault["ctx"]["error"])
        elif fault["type"] == "literal_error":
            choices = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
            cause = str(unknown_name("value", fault["input"], choices))
        elif fault["type"] == "missing":
            cause = "this key is missing"
        else:
            cause = f"{fault['msg'].replace('Input', 'it', 1)}, but is {fault['input']!r}"
        raise InputError(": ".join(filter(None, [place, key, cause]))) from None


def checked_name(name: str) -> str:
    """`name`, if it is safe as part of a path and of a rule's name."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.+-]*", name):
        raise InputError(f"{name!r} becomes a file name, so it takes only letters, digits and _.+-")
    return name


def _read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(
            f"{path}: cannot be read as YAML: {' '.join(str(error).split())}"
        ) from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: it must hold keys with values")
    return content


def _check_format(content: Mapping[str, Any], place: str) -> None:
    if str(content.get("format", FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise InputError(
            f"{place}: this release of mvpp reads format {FORMAT_VERSION}, "
            f"not {content['format']!r}"
        )


def _merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merge(base[key], value) if nested else value
    return merged
