"""The summaries of a run's main track. Skills, intervals and ranks are those of its ranking."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mvpp._core.rows import Row
from mvpp.benchmark.contenders import BASE
from mvpp.benchmark.findings import headlines, placings, warnings
from mvpp.benchmark.ranking import Standing
from mvpp.benchmark.ranking_tables import how_it_ran
from mvpp.benchmark.wording import interval
from mvpp.studies.real import tables
from mvpp.studies.real.gathering import Run
from mvpp.studies.real.tables import ENERGY, VARIOGRAM
from mvpp.verification.confidence_set import model_confidence_set
from mvpp.verification.over_tasks import mean_limits

SHORT = {ENERGY: "ES", VARIOGRAM: "VS", "crps": "CRPS"}

_FEWEST_TASKS = 3  # for an interval of the win rate


def headline(run: Run) -> pd.DataFrame:
    texts = [*warnings(run.ranking), *headlines(run.ranking), *placings(run.ranking)]
    return pd.DataFrame({"text": texts})


def ranking(run: Run) -> pd.DataFrame:
    track, wins, rows = run.track, _win_rates(run), []
    for name in _in_order(run):
        standing, counts = track.standings(ENERGY).get(name), track.counts(name, ENERGY)
        row: dict[str, Any] = {"method": run.label(name), "ES rank": standing and standing.rank}
        for score in (ENERGY, VARIOGRAM):
            row[f"{SHORT[score]} skill (%)"] = _skill(track.standings(score).get(name))
            row[f"{SHORT[score]} interval"] = _interval(track.standings(score).get(name))
        row["win rate (%)"], row["its interval"] = wins.get(name, (np.nan, None))
        for score in (ENERGY, VARIOGRAM):
            on_tasks = (track.standings(score, task).get(name) for task in track.tasks(score))
            row[f"in {SHORT[score]} set"] = sum(each.rank == 1 for each in on_tasks if each)
        # A plugin's job that crashed left no attempt.
        row |= {"ran": counts["ran"], "skipped": counts["skipped"]}
        row["failed"] = counts["failed"] + counts["absent"]
        rows.append(row | {"time (s)": round(how_it_ran(track, name)["seconds"], 1)})
    return pd.DataFrame(rows).astype({"ES rank": "Int64"})


def other_scores(run: Run) -> pd.DataFrame:
    names = _in_order(run)
    columns: dict[str, Any] = {"method": list(map(run.label, names))}
    for score, rows in tables.means(run).groupby("score", sort=False):
        short = SHORT.get(str(score), score)
        if rows["has_skill"].all() and run.track.tasks(str(score)):
            standings = run.track.standings(str(score))
            columns[f"{short} skill (%)"] = [_skill(standings.get(name)) for name in names]
        else:
            places = rows.pivot_table("mean", "dataset", "entry").rank(axis=1).mean().round(1)
            columns[f"{short} mean place"] = places.reindex(names).to_numpy()
    return pd.DataFrame(columns)


def margins(run: Run) -> pd.DataFrame:
    track, rows = run.track, []
    for name, crps in track.standings("crps").items():
        if run.ranking.entries[name].method:
            continue
        own = (track.attempt(name, task) for task in track.track.tasks)
        covered = [100 * tables.coverage(each) for each in own if each and each.status == "ran"]
        rows.append(
            (
                *(run.label(name), _skill(crps), _interval(crps)),
                *(_skill(track.standings(score).get(name)) for score in (ENERGY, VARIOGRAM)),
                *(np.round(min(covered)), np.round(max(covered)), len(covered)),
                round(how_it_ran(track, name)["seconds"], 1),
            )
        )
    skills = ["CRPS skill (%)", "CRPS interval", "ES skill (%)", "VS skill (%)"]
    others = ["least coverage (%)", "most coverage (%)", "ran", "time (s)"]
    return pd.DataFrame(rows, columns=["margin model", *skills, *others])


def contest(run: Run, *, contender: str, established: Sequence[str]) -> pd.DataFrame:
    """`contender` is an entry's name or row, and `established` are methods."""
    entries, rows = run.ranking.entries, []
    own = run.named(contender) or ""
    old = [name for name in entries if run.row(name) in {str(Row(BASE, m)) for m in established}]
    old.append(run.track.track.reference)
    new = [name for name in entries if name not in old and not entries[name].ours]
    for score in (ENERGY, VARIOGRAM):
        for task in run.track.tasks(score):
            row: dict[str, Any] = {"data set": task, "score": SHORT[score]}
            if own in run.track.scores(score, task) and (attempt := run.track.attempt(own, task)):
                for kind, rivals in {"established": old, "other": new}.items():
                    row |= _against(run, own, rivals, score, task, kind=kind)
                row["coverage (%)"] = round(100 * tables.coverage(attempt), 1)
            rows.append(row)
    return pd.DataFrame(rows)


def how_each_was_run(run: Run) -> pd.DataFrame:
    ran = tables.runs(run).query("status == 'ran'")
    seen = ran.set_index("entry")[["margins_see", "dependence_sees"]].replace("", "–")
    said = seen.groupby("entry", sort=False).agg(lambda texts: " or ".join(texts.unique()))
    said = said.rename(index=run.label, columns=lambda name: name.replace("_", " "))
    return said.rename_axis(index="method").reset_index()


def not_run(run: Run) -> pd.DataFrame:
    table = _by_remark(run, tables.runs(run).query("status != 'ran'"), ["status", "remark"])
    return table.rename(columns={"remark": "reason"})


def remarks(run: Run) -> pd.DataFrame:
    return _by_remark(run, tables.runs(run).query("status == 'ran' and remark != ''"), ["remark"])


def credits(run: Run) -> pd.DataFrame:
    table = tables.datasets(run).drop(columns="fingerprint")
    table["reference"] = run.label(run.track.track.reference)
    return table.rename(columns={"dataset": "data set"})


def _in_order(run: Run) -> list[str]:
    """Best first, and then those that belong to the track but have no rank."""
    others = [
        name
        for name, each in run.ranking.entries.items()
        if each.attempts.get(run.track.track.name)
    ]
    return list(dict.fromkeys([*run.track.standings(ENERGY), *others]))


def _win_rates(run: Run) -> Mapping[str, tuple[float, str | None]]:
    """The per cent of all pairs of a task and another entry that it wins; a tie counts half."""
    ratios = pd.DataFrame(run.track.ratios(ENERGY))
    wins = 100 * (ratios.rank(axis=1, ascending=False) - 1) / max(ratios.shape[1] - 1, 1)
    intervals: list[str | None] = [None] * wins.shape[1]
    if len(wins) >= _FEWEST_TASKS:
        limits = mean_limits(wins.to_numpy()).clip(0, 100)
        intervals = [f"{low:.0f} to {high:.0f}" for low, high in limits.T]
    return dict(zip(wins, zip(wins.mean().round(), intervals, strict=True), strict=True))


def _against(
    run: Run, own: str, rivals: Iterable[str], score: str, task: str, *, kind: str
) -> dict[str, Any]:
    scores = run.track.scores(score, task)
    if not (present := {name: scores[name] for name in rivals if name in scores and name != own}):
        return {}
    best, horizon = (
        min(present, key=lambda name: present[name].mean()),
        run.ranking.edition.tasks[task].horizon,
    )
    found = model_confidence_set(present | {own: scores[own]}, variance="cosine", horizon=horizon)
    verdict = "yes" if own in found.included else "no"
    return {
        f"best {kind}": run.label(best),
        f"skill against the best {kind} (%)": round(
            100 * (1 - scores[own].mean() / scores[best].mean()), 1
        ),
        f"in the set with the {kind}": f"{verdict} (p = {found.p_values[own]:.2f})",
    }


def _by_remark(run: Run, runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """One row for each remark and set of entries, with the tasks on which they got it."""
    by_task = runs.groupby(["dataset", *keys], sort=False)["entry"]
    joined = by_task.agg(lambda names: ", ".join(map(run.label, names))).reset_index()
    table = joined.groupby(["entry", *keys], sort=False)["dataset"].agg(", ".join).reset_index()
    names = {"entry": "methods", "dataset": "data sets"}
    return table.rename(columns=names)[["methods", "data sets", *keys]]


def _skill(standing: Standing | None) -> float:
    return np.nan if standing is None else round(100 * standing.skill, 1) + 0.0  # no -0.0


def _interval(standing: Standing | None) -> str | None:
    if standing is None or np.isnan(standing.lower):
        return None
    return interval(standing)
