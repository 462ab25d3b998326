"""Comparing recomputed entries with the stored ones."""

import math
from collections.abc import Sequence

from mvpp.benchmark.edition import Edition
from mvpp.benchmark.entry import Entry
from mvpp.benchmark.wording import listed


def agreement(edition: Edition, pairs: Sequence[tuple[Entry, Entry]]) -> str:
    """How entries that were computed again compare with the stored ones of their names."""
    changes, statuses = [(0.0, "")], []
    for new, old in pairs:
        for track in edition.tracks.values():
            own, stored = (each.attempts.get(track.name, {}) for each in (new, old))
            for task in own.keys() & stored.keys():
                place = f"{new.name} on {task} in the track {track.name}"
                if own[task].scores.keys() != stored[task].scores.keys():
                    statuses.append(place)
                    continue
                for score, values in own[task].scores.items():
                    now, then = math.fsum(values), math.fsum(stored[task].scores[score])
                    changes.append((abs(now - then) / (max(abs(now), abs(then)) or 1), place))
    largest, place = max(changes)
    text = "The recomputed mean scores equal the stored ones."
    if largest > 0:
        text = (
            f"The recomputed mean scores differ from the stored ones by at most "
            f"{100 * largest:.2g} %, for {place}."
        )
    if statuses:
        text += f" But only one of the two has all scores for {listed(sorted(statuses))}."
    return text
