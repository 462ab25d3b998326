"""What a job computes: one part of each of its entries, as the rows of a table."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from mvpp._core.rows import Row
from mvpp.benchmark.computing import LEAKS, compute_part
from mvpp.benchmark.contenders import BASE, Contender
from mvpp.benchmark.lineup import require_place
from mvpp.studies.plan import Output
from mvpp.studies.real.options import PARTS, Setup, takes_margins
from mvpp.studies.real.tasks import facts_of, frozen

Options = Mapping[str, Any]


def run_batch(
    *,
    datasets: Sequence[str],
    setup: Options,
    contenders: Sequence[Options],
    options: Options,
    check_leaks: bool = False,
    methods: Sequence[str] = (),
    margins: Sequence[str] = (),
    scores: Sequence[str] = (),
    partners: Sequence[str] = (),
    code: str = "",
) -> Output:
    """`methods`, `margins` and `scores` are a plugin's, and `options` those of all plugins."""
    entered = [Contender(**each) for each in contenders]
    entered += [Contender(name, each, code=code) for name in margins for each in partners]
    for name in methods:
        entered += [
            Contender(m, name, code=code) for m in partners if m == BASE or takes_margins(name)
        ]
    rules = Setup(**setup)
    edition = rules.edition(task for name in datasets for task in frozen(name, rules))
    require_place(edition, [])
    tracks = {
        name: replace(track, scores=tuple(dict.fromkeys([*track.scores, *rules.scores, *scores])))
        for name, track in edition.tracks.items()
    }
    rows = []
    for task in [None] if check_leaks else edition.tasks.values():
        about = json.dumps(task and {"task": asdict(task), "facts": facts_of(task)})
        for each in entered:
            contender = replace(each, options={**each.share_of(options), **each.options})
            part = compute_part(
                replace(edition, tracks=tracks), contender, task.name if task else LEAKS
            )
            row = {
                "method": str(Row(each.margins, each.method)),
                "dataset": task.name if task else "",
            }
            row |= {"about": about, "entry": part.model_dump_json()}
            rows += [row | {"score": name} for name in scores or [""]]
    return Output({PARTS: pd.DataFrame(rows)})
