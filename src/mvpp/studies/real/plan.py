"""The study's jobs: one part of some entries each. A run of stored entries alone has none."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mvpp._core.errors import InputError
from mvpp._core.plugin_sources import plugin_digest
from mvpp._core.registry import DATASETS, MARGIN_MODELS
from mvpp.benchmark.contenders import BASE, Contender
from mvpp.benchmark.edition import OFFICIAL
from mvpp.evaluation.procedure import make_procedure, with_information
from mvpp.evaluation.seeds import digest
from mvpp.studies.plan import Analysis, Context
from mvpp.studies.plugin_jobs import for_plugins
from mvpp.studies.real.options import DETAILS, PARTS, Options
from mvpp.studies.real.scope import Scope, is_slow

__all__ = ["Options", "plan"]


def plan(options: Options, context: Context) -> list[Analysis]:
    scope = Scope(options, context)
    _check(scope)
    # The workflow takes a study without analyses for one that has nothing to show.
    analyses = [_analysis(scope, "stored", [], [])]
    for name in scope.fetched:
        analyses += _attempts(scope, name, [name], again=scope.is_changed(name))
        analyses.append(_details(scope, name))
    analyses += _attempts(scope, "attempts", [], again=True)
    analyses += _leak_checks(scope)
    return [_with_code(each) for each in analyses if each.batches or each is analyses[0]]


def _check(scope: Scope) -> None:
    """Refuse a wrong name or option before any job."""
    options, setup = scope.options, scope.setup
    if not scope.tasks and not scope.plugins("data set"):
        raise InputError(f"datasets names no task of the track {' or '.join(setup.tracks)}")
    for name in (*(options.margins or ()), *options.with_every_method):
        if name not in MARGIN_MODELS:
            raise MARGIN_MODELS.unknown(name)
    methods = ["gca", *(options.methods or ()), *options.with_every_margin_model]
    tracks = setup.edition(OFFICIAL.tasks.values()).tracks.values()
    for changes in ({}, *options.forms.values(), *options.options_by_dataset.values()):
        for information in {track.information for track in tracks}:
            given = with_information(options.options | changes, information)
            procedure = make_procedure(
                given | {"margins.grid": [BASE]},
                methods=methods,
                reference="gca",
                scores=["energy", *options.scores],
            )
            if procedure.training.scheme == "k-fold":
                raise InputError("the study real tests from a date on, so it cannot take k-fold")


def _attempts(scope: Scope, name: str, tasks: list[str], *, again: bool) -> list[Analysis]:
    """On one public task or, without `tasks`, on the data set of each plugin."""
    everyone = [*scope.built_in, *scope.further]
    due, all_of_them = (
        _analysis(scope, name, tasks, _grouped(scope, each))
        for each in (everyone if again else scope.further, everyone)
    )
    entrants = _for_entrants(scope, _analysis(scope, name, tasks, [[]]))
    found = [due, *entrants]
    # No ensembles are kept, so a plugin's score takes every entry's run once more.
    for each in (all_of_them, *entrants):
        found += for_plugins(each, scope.context, "score")
    return found if tasks else _on_plugins_data(scope, found)


def _details(scope: Scope, task: str) -> Analysis:
    groups, track = _grouped(scope, scope.detailed), scope.setup.main_track
    analysis = _analysis(scope, f"{task}-details", [task], groups, track=track)
    return replace(analysis, compute=f"{__package__}.details:run_batch", tables=(DETAILS,))


def _leak_checks(scope: Scope) -> list[Analysis]:
    """Of plugins, and under `recompute` of all. Any task will do, so a public one is preferred."""
    due = [each for each in scope.further if not each.is_built_in]
    if scope.options.recompute:
        due = [*scope.built_in, *scope.further]
    checks = _analysis(scope, "leak-checks", scope.fetched, _grouped(scope, due), check_leaks=True)
    of_plugins = _analysis(scope, "leak-checks", scope.fetched, [[]], check_leaks=True)
    found = [checks, *_for_entrants(scope, of_plugins)]
    return found if scope.fetched else _on_plugins_data(scope, found)


def _for_entrants(scope: Scope, analysis: Analysis) -> list[Analysis]:
    """A copy for each plugin with a method or margin model, which says what that is paired with."""
    options = scope.options
    crossed = [name for name in scope.crossed if scope.can_run(Contender(name))]
    partners = {"method": [BASE, *crossed], "margin model": ["", *options.with_every_margin_model]}
    found = []
    for kind, names in partners.items():
        batches = [{**batch, "partners": names} for batch in analysis.batches]
        found += for_plugins(replace(analysis, batches=batches), scope.context, kind)
    return found


def _on_plugins_data(scope: Scope, analyses: Sequence[Analysis]) -> list[Analysis]:
    return [copy for each in analyses for copy in for_plugins(each, scope.context, "data set")]


def _grouped(scope: Scope, contenders: Sequence[Contender]) -> list[list[Contender]]:
    """Those of each job. Starting one takes longer than most entries do, so quick ones share."""
    groups: dict[tuple[str, str], list[Contender]] = defaultdict(list)
    for each in filter(scope.can_run, contenders):
        if scope.options.recompute or is_slow(each):
            groups["alone", each.name].append(each)
        else:
            groups["with", each.margins if each.method else BASE].append(each)
    return list(groups.values())


def _analysis(
    scope: Scope, name: str, tasks: list[str], groups: Sequence[Sequence[Contender]], **more: Any
) -> Analysis:
    # A plugin's data set has no name until its job loads it.
    setup = scope.setup.only(tasks) if tasks else scope.setup
    shared = {"datasets": tasks, "setup": setup.model_dump(), "options": scope.options.of_plugins}
    return Analysis(
        name=name,
        compute=f"{__package__}.compute:run_batch",
        batches=[{"contenders": list(map(vars, group)), **shared, **more} for group in groups],
        tables=(PARTS,),
        inputs=tuple(str(path) for each in tasks for path in DATASETS[each]().files()),
        memory_mb=2500,
        minutes=60,
    )


def _with_code(analysis: Analysis) -> Analysis:
    """An entry holds a hash of the plugin that it comes from."""
    plugins = [
        each for kind, each in analysis.plugins.items() if kind in ("method", "margin model")
    ]
    if not plugins:
        return analysis
    code = digest(sorted(map(plugin_digest, plugins)))
    return replace(analysis, batches=[{**batch, "code": code} for batch in analysis.batches])
