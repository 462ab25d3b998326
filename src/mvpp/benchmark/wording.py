"""How a ranking's names and numbers are written."""

import math
from collections.abc import Sequence

from mvpp._core.rows import OURS
from mvpp.benchmark.ranking import Ranking, Standing, TrackRanking
from mvpp.data.labels import counted

MOST_NAMED = 6


def extent(track: TrackRanking) -> str:
    tasks = track.tasks()
    return f"on {tasks[0]}" if len(tasks) == 1 else f"over {counted(len(tasks), 'task')}"


def in_words(score: str) -> str:
    return "the energy score" if score == "energy" else f"the score {score}"


def marked_name(ranking: Ranking, name: str) -> str:
    return name + OURS if ranking.entries[name].ours else name


def code(text: str) -> str:
    """For a section that `has_markup`."""
    return f"`{text}`"


def percent(share: float) -> str:
    if math.isnan(share):
        return "–"
    text = f"{100 * share:z.1f}" if abs(share) < 100 else f"{100 * share:.2g}"
    return text.replace("-", "−")


def number(value: float, decimals: int) -> str:
    return "–" if math.isnan(value) else f"{value:.{decimals}f}"


def skill_text(standing: Standing, unit: str = "") -> str:
    """As `3.1 (1.0 to 5.2)`. Too few cases give no interval."""
    value = percent(standing.skill) + unit
    return value if math.isnan(standing.lower) else f"{value} ({interval(standing)})"


def interval(standing: Standing) -> str:
    if math.isnan(standing.lower):
        return "–"
    return f"{percent(standing.lower)} to {percent(standing.upper)}"


def listed(names: Sequence[str], most: int = MOST_NAMED) -> str:
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted_entries(count: int) -> str:
    return "1 entry" if count == 1 else f"{count} entries"


def rank_text(track: TrackRanking, name: str) -> str:
    """As `rank 3 of 7 (shared with 4 others)`."""
    ranks = [standing.rank for standing in track.standings().values()]
    own = track.standings()[name].rank
    if max(ranks) == 1:
        return "rank 1 (as has every entry)"
    if sharing := ranks.count(own) - 1:
        return f"rank {own} of {max(ranks)} (shared with {counted(sharing, 'other')})"
    return f"rank {own} of {max(ranks)}"


def place_text(track: TrackRanking, name: str) -> str:
    skills = {each: standing.skill for each, standing in track.standings().items()}
    return f"place {1 + sum(skill > skills[name] for skill in skills.values())} of {len(skills)}"
