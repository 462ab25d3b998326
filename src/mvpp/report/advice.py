"""A comparison in plain words: which method, how much it gains, and how sure that is."""

import numpy as np

from mvpp._core.arrays import Array
from mvpp._core.registry import MARGIN_MODELS, METHODS
from mvpp._core.rows import Row, is_ours
from mvpp.evaluation.comparison import Comparison
from mvpp.evaluation.further import RAW_ENSEMBLE, RAW_FORECAST
from mvpp.evaluation.treatments import UNCHECKED
from mvpp.report.ranking import SET_CONFIDENCE
from mvpp.scores.registry import has_skill, score_label
from mvpp.verification.skill import FEWEST_CASES


def best_row(comparison: Comparison) -> str:
    """The method with the lowest mean of the leading score."""
    scores = comparison.by_method(comparison.leading_score)
    return min(scores, key=lambda row: scores[row].sum())


def is_raw(comparison: Comparison, row: str) -> bool:
    """Whether the row is the raw ensemble itself, and not only its order."""
    return Row.parse(row).method == "raw" and comparison.procedure.scoring.placement == "own"


def advice(comparison: Comparison) -> list[str]:
    """A paragraph on the best method and its gain, and one on how sure that is."""
    rows = comparison.by_method(comparison.leading_score)
    best, score = best_row(comparison), comparison.leading_score
    rival, baseline = _baseline(comparison)
    gain = "" if is_raw(comparison, best) or rival == best else _gain(comparison, rival, baseline)
    if len(rows) == 1:
        mean = f"Its mean {_spoken(score)} is {rows[best].mean():.4g}."
        return [f"Only {best} was scored. {gain or mean}"]
    if is_raw(comparison, best):
        opening = f"Nothing beats the {_raw(comparison)} in the {_spoken(score)}."
    else:
        named = _marked(comparison, best)
        opening = f"Of the {len(rows)} compared, {named} has the lowest {_spoken(score)}."
    paragraphs = [f"{opening} {gain}".strip(), " ".join(_certainty(comparison, best))]
    return [text for text in (*paragraphs, _upkeep(comparison, best)) if text]


def _marked(comparison: Comparison, row: str) -> str:
    if row in comparison.finished:
        return f"{row} (made elsewhere, and {UNCHECKED})"
    if not comparison.evaluation.treatments or not is_ours(row):
        return row
    margins, method, _ = Row.parse(row)
    halves = {margins: Row(margins, ""), method: Row("", method)}
    ours = [name for name, half in halves.items() if is_ours(str(half))]
    if margins and len(ours) < len(halves):
        return f"{row} ({ours[0]} is this project's own)"
    return f"{row} (this project's own)"


def _upkeep(comparison: Comparison, row: str) -> str:
    """What a saved model needs in order to do as well as the row did."""
    treatment, training = comparison.evaluation.treatments.get(row), comparison.procedure.training
    if treatment is None or is_raw(comparison, row) or row in comparison.finished:
        return ""
    if training.moves:
        return (
            "These scores come from refitting as the window moves. A saved model is fitted once, "
            "so fit it anew as observations come in."
        )
    parts = ((METHODS, Row.parse(row).method), (MARGIN_MODELS, treatment.margins))
    learns = any(name in known and "history" in known[name].needs for known, name in parts)
    learns |= "history" in (treatment.margins_see, treatment.dependence_sees)
    if learns and training.scheme == "fixed" and not training.hides_test_period:
        return f"{row} keeps learning from new observations; give them to mvpp apply --history."
    return ""


def _spoken(score: str) -> str:
    label = score_label(score)
    is_plain_word = label.startswith(("Energy", "Variogram", "Roughness", "Local"))
    return label[0].lower() + label[1:] if is_plain_word else label


def _raw(comparison: Comparison) -> str:
    return RAW_FORECAST if RAW_FORECAST in comparison.evaluation.diagnostics else RAW_ENSEMBLE


def _baseline(comparison: Comparison) -> tuple[str, Array]:
    """The raw ensemble, or else the reference, with its scores."""
    found, score = comparison.evaluation, comparison.leading_score
    raw = [scores for row, scores in found.scores.items() if is_raw(comparison, row)]
    for scores in [*raw, found.diagnostics.get(_raw(comparison), {})]:
        if score in scores:
            return _raw(comparison), scores[score]
    return comparison.procedure.reference, found.scores[comparison.procedure.reference][score]


def _gain(comparison: Comparison, rival: str, baseline: Array) -> str:
    score = comparison.leading_score
    values = comparison.evaluation.scores[best_row(comparison)][score]
    rival = f"the {rival}" if rival == _raw(comparison) else f"the reference, {rival}"
    side = "below" if values.mean() <= baseline.mean() else "above"
    if not has_skill(score, baseline):
        p_value = comparison.inference.test(baseline, values)[1]
        sure = "" if p_value < 0.05 else ", which may be chance"
        return (
            f"Its mean is {abs(baseline.mean() - values.mean()):.3g} {side} that of {rival}{sure}."
        )
    skill = comparison.inference.skill(baseline, values)
    text = f"Its score is {100 * abs(skill.value):.1f} % {side} that of {rival}"
    if np.isnan(skill.lower):
        return f"{text}; the cases are too few or too uneven for an interval."
    limits = f"95 % interval of the gain: {100 * skill.lower:z.1f} to {100 * skill.upper:z.1f} %"
    sure = ", which may be chance" if skill.lower <= 0 <= skill.upper else ""
    return f"{text} ({limits}){sure}."


def _certainty(comparison: Comparison, best: str) -> list[str]:
    sets, score = comparison.confidence_sets, comparison.leading_score
    inference = comparison.inference
    if score not in sets:
        return []
    if inference.n_times < FEWEST_CASES or inference.n_times <= inference.horizon:
        return [f"With {inference.extent}, no method can be told from another."]
    peers = [row for row in sets[score].included if row != best]
    if peers:
        sentences = [
            f"The data cannot tell it from {_some(peers)}: they share the {SET_CONFIDENCE} "
            "confidence set, and the lead of the best of several is partly luck."
        ]
    else:
        sentences = [f"It is alone in the {SET_CONFIDENCE} confidence set."]
    other = next((name for name in ("variogram-0.5", "variogram-1") if name in sets), score)
    if best in sets[other].ranks and best not in sets[other].included:
        both = [row for row in peers if row in sets[other].included]
        better = (
            f"{both[0]} is in both sets" if both else f"{sets[other].included[0]} is best there"
        )
        sentences.append(
            f"In the {_spoken(other)}, which is more sensitive to dependence, it is not in that "
            f"set; {better}."
        )
    if comparison.warnings:
        sentences.append(
            f"All this rests on only {inference.extent}, so it is less sure than it looks."
        )
    return sentences


def _some(rows: list[str]) -> str:
    return ", ".join(rows) if len(rows) <= 4 else f"{', '.join(rows[:3])} and {len(rows) - 3} more"
