"""The leak check: a forecast must not change with what its track hides from it."""

import numpy as np

from mvpp._core.arrays import Array
from mvpp._core.registry import METHODS, REGISTRIES
from mvpp.benchmark.attempts import procedure_for
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.edition import Edition, FrozenTask, Track
from mvpp.benchmark.entry import LeakCheck
from mvpp.benchmark.task_data import load_task
from mvpp.data import Cases
from mvpp.evaluation.conformance import INFORMATION_CHECKS, Outcome
from mvpp.evaluation.conformance.checks import run_checks
from mvpp.evaluation.conformance.information import Rule, check_name, require_rule
from mvpp.evaluation.placement import draw
from mvpp.evaluation.problem import prepare
from mvpp.evaluation.seeds import Seeds

# The last training cases and the first test cases; more would only take longer.
_TRAINING_CASES, _TEST_CASES = 400, 60


def check_leaks(edition: Edition, contender: Contender, track: Track) -> LeakCheck:
    """On the smallest task of the track that it can run, and a plugin also on a simulation.

    The simulation has a predictor that is an observation, as few of the tasks have.
    """
    rule: Rule = "forecasts" if track.information == "forecasts" else "history"
    outcomes = _on_simulation(contender, rule)
    tasks = sorted((edition.tasks[name] for name in track.tasks), key=_size)
    for task in tasks:
        outcomes.append(_on_task(edition, contender, track, task, rule))
        if outcomes[-1].verdict == "ok" or outcomes[-1].leaked:
            break
    if leaks := [each for each in outcomes if each.leaked]:
        return LeakCheck(verdict="failed", detail=f"on {leaks[0].setting}, {leaks[0].detail}")
    if passed := [each.setting for each in outcomes if each.verdict == "ok"]:
        return LeakCheck(verdict="passed", detail=f"on {' and '.join(dict.fromkeys(passed))}")
    return LeakCheck(verdict="not run", detail=outcomes[-1].detail)


def _size(task: FrozenTask) -> int:
    return task.dims * task.members


def _on_simulation(contender: Contender, rule: Rule) -> list[Outcome]:
    """The tests do this for what is built in."""
    halves = {"margin model": contender.margins, "method": contender.method}
    return [
        INFORMATION_CHECKS[kind](name, rule)
        for kind, name in halves.items()
        if name in REGISTRIES[kind].plugged
    ]


def _on_task(
    edition: Edition, contender: Contender, track: Track, task: FrozenTask, rule: Rule
) -> Outcome:
    data, procedure = load_task(task), procedure_for(edition, contender, track, task)
    start, name = max(data.first_test - _TRAINING_CASES, 0), procedure.reference
    cases = data.cases[start : data.first_test + _TEST_CASES]
    (split,) = procedure.training.splits(cases, data.first_test - start)

    def forecast(cases: Cases) -> Array:
        problem = prepare(cases, split, procedure, margins=METHODS[name].margin_model)
        method, given = problem.fit(name, procedure, Seeds((edition.seed,)))
        return draw(method, given, np.random.default_rng(edition.seed))

    def check() -> None:
        require_rule(rule, forecast, cases, split)

    return run_checks(task.name, {check_name(rule): check})[0]
