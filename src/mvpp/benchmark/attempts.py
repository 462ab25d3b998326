"""Running one contender on one task, by the path that `mvpp compare` takes."""

from typing import Any, cast

from mvpp._core.arrays import Array
from mvpp._core.errors import MethodError, NotApplicableError
from mvpp._core.notes import Note
from mvpp._core.registry import MARGIN_MODELS, METHODS
from mvpp.benchmark.calibration import RANK_HISTOGRAMS
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.edition import Edition, FrozenTask, Track
from mvpp.benchmark.entry import DIGITS, LARGEST_NUMBER, Attempt, RankKind
from mvpp.benchmark.margin_cache import shared_problem
from mvpp.benchmark.task_data import TaskData, load_task
from mvpp.benchmark.time_limit import OutOfTime, cpu_limit
from mvpp.evaluation.evaluation import evaluate
from mvpp.evaluation.procedure import Procedure, make_procedure, with_information
from mvpp.evaluation.results import MARGINS, Evaluation
from mvpp.evaluation.seeds import Seeds

# CPU seconds for a built-in entry on one task in one track, with all its draws and scores.
TIME_LIMIT = 300


def options_for(
    edition: Edition, contender: Contender, track: Track, task: FrozenTask
) -> tuple[str, dict[str, Any]]:
    """The method, and the dotted options under which `mvpp compare` gives the same scores."""
    options = {"scoring.draws": edition.draws, **task.options, **track.options}
    options["margins.model"] = track.margins or contender.margins
    method = contender.method or ("ecc-q" if task.has_members else "gca")
    if not contender.method and not task.has_members:
        options.setdefault("scoring.placement", "quantiles")
    return method, with_information(options | dict(contender.options), track.information)


def procedure_for(
    edition: Edition, contender: Contender, track: Track, task: FrozenTask
) -> Procedure:
    method, options = options_for(edition, contender, track, task)
    return make_procedure(options, methods=[method], reference=method, scores=track.scores)


def seeds_for(edition: Edition, data: TaskData, procedure: Procedure) -> Seeds:
    return procedure.scoring.seeds(edition.seed, data.block.label)


def attempt(edition: Edition, contender: Contender, track: Track, task: FrozenTask) -> Attempt:
    """A contender that does not apply, fails or runs out of time gets that as its status."""
    data, procedure = load_task(task), procedure_for(edition, contender, track, task)
    try:
        with cpu_limit(TIME_LIMIT if contender.is_built_in else None):
            evaluation = _evaluate(contender, data, procedure, seeds_for(edition, data, procedure))
    except OutOfTime:
        return Attempt(status="skipped", remark=f"it took more than {TIME_LIMIT} s of CPU time")
    except MethodError as error:  # of the margin model
        cause = error.note.text if isinstance(error.note, Note) else error.note
        is_skipped = isinstance(error, NotApplicableError)
        return Attempt(status="skipped" if is_skipped else "failed", remark=cause)
    return attempt_from(evaluation, procedure.reference)


def attempt_from(evaluation: Evaluation, row: str) -> Attempt:
    """What an evaluation with the diagnostics `RANK_HISTOGRAMS` says of its `row`."""
    notes = [n for n in evaluation.notes if isinstance(n, Note) and n.method in (row, MARGINS)]
    if not evaluation.scores.get(row):
        causes = [note for note in notes if note.kind != "warning"]
        is_skipped = all(note.kind == "skipped" for note in causes)
        remark = "; ".join(note.text for note in causes)
        return Attempt(status="skipped" if is_skipped else "failed", remark=remark)
    for name, values in evaluation.scores[row].items():
        if (largest := abs(values).max()) > LARGEST_NUMBER:
            remark = f"its members are far out of range: its {name} score reaches {largest:.1e}"
            return Attempt(status="failed", remark=remark)
    histograms = evaluation.diagnostics[row].items()
    seconds = evaluation.seconds.get(row)
    return Attempt(
        status="ran",
        remark="; ".join(dict.fromkeys(note.text for note in notes)),
        seconds=None if seconds is None else float(f"{seconds:.3g}"),
        sees=_sees(evaluation, row),
        scores={name: _rounded(values) for name, values in evaluation.scores[row].items()},
        ranks={cast(RankKind, kind): counts.sum(axis=0).tolist() for kind, counts in histograms},
    )


def _evaluate(
    contender: Contender, data: TaskData, procedure: Procedure, seeds: Seeds
) -> Evaluation:
    (margins,), row = procedure.margin_models, procedure.reference
    prepared, fitting = {}, 0.0
    # A margin model's own entry is always fitted anew.
    if contender.method and _can_be_cached(margins, procedure):
        prepared[margins], fitting = shared_problem(data, procedure, seeds)
    evaluation = evaluate(
        data.cases,
        data.first_test,
        procedure,
        seeds,
        diagnostics=RANK_HISTOGRAMS,
        prepared=prepared,
    )
    kind = METHODS[row]
    has_own = kind.own_margins or kind.margin_model not in (None, margins)
    if has_own and not procedure.scoring.takes_only_order:
        evaluation.notes = [n for n in evaluation.notes if getattr(n, "method", "") != MARGINS]
    elif row in evaluation.seconds:
        # The time of a method that names its margin model includes that model's fit, if it was run.
        counted = kind.margin_model == margins
        evaluation.seconds[row] += fitting + (0 if counted else evaluation.seconds[MARGINS])
    return evaluation


def _can_be_cached(margins: str, procedure: Procedure) -> bool:
    """The cache knows no plugin's code, and an option such as `stack.candidates` may name one."""
    may_use_plugin = bool(MARGIN_MODELS.plugged and procedure.options.get(margins))
    return MARGIN_MODELS.is_built_in(margins) and not (may_use_plugin or procedure.training.moves)


def _sees(evaluation: Evaluation, row: str) -> str:
    if (treatment := evaluation.treatments.get(row)) is None:
        return ""
    method = treatment.dependence_sees
    if not method and treatment.dependence_fitted == "every case":
        method = "past observations"
    if not method or treatment.margins == "its own":
        return treatment.margins_see
    return f"margins: {treatment.margins_see}; method: {method}"


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.{DIGITS}g}") for value in values]
