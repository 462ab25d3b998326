"""What an entry saw, in brief, from the words that its attempts keep."""

from collections.abc import Iterable

from mvpp.benchmark.entry import Attempt

PREDICTORS, OBSERVATIONS = "shared predictors", "past observations"

_NO_PREDICTORS = f"no {PREDICTORS}"
_MEANINGS = {
    _NO_PREDICTORS: (),
    "forecasts": (PREDICTORS,),
    "history": (PREDICTORS, OBSERVATIONS),
    "past observations": (OBSERVATIONS,),
    "its own past errors": (OBSERVATIONS,),
}


def seen_by_halves(attempt: Attempt) -> tuple[str, str]:
    """What its margins and its method saw."""
    margins, _, method = attempt.sees.removeprefix("margins: ").partition("; method: ")
    return margins, method


def seen_in(attempts: Iterable[Attempt]) -> set[str]:
    """`PREDICTORS` and `OBSERVATIONS`, if either half saw them on any task, and any other words."""
    found: set[str] = set()
    for attempt in attempts:
        for text in filter(None, seen_by_halves(attempt)) if attempt.sees else ["not stated"]:
            found.update(_MEANINGS.get(text, [text]))
    return found


def seen_text(seen: set[str]) -> str:
    others = sorted(seen - {PREDICTORS, OBSERVATIONS})
    known = [each for each in (PREDICTORS, OBSERVATIONS) if each in seen]
    if PREDICTORS not in seen and not others:
        known.append(_NO_PREDICTORS)
    return ", ".join([*known, *others])
