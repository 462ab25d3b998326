"""How parameters and numbers are written for readers."""

import math
import re
from collections.abc import Sequence
from numbers import Integral, Real

import pandas as pd

_SYMBOLS = {"rho": "ρ", "rho0": "ρ₀", "epsilon": "ε", "sigma": "σ", "mu0": "μ₀"}
SETTING_LABELS = {
    "gaussian": "Setting 1",
    "censored-gev": "Setting 2",
    "periodic": "Setting 3A",
    "oscillating": "Setting 3B",
    "truncated-gaussian": "Setting S1",
}


def parameter_label(key: str, value: object) -> str:
    if key == "setting":
        return SETTING_LABELS.get(str(value), str(value))
    if key == "scenario":
        return f"scenario {value}"
    if isinstance(value, float):
        is_root = value > 1 and value % 1 != 0 and abs(value**2 - round(value**2)) < 1e-8
        value = f"√{value**2:.0f}" if is_root else f"{value:g}"
    return f"{_SYMBOLS.get(key, key)} = {value}"


def slug(text: str) -> str:
    """A title as the name of a file."""
    return re.sub(r"\W+", "-", text.lower()).strip("-")


def column_texts(values: Sequence[object]) -> list[str]:
    """A table's column. Numbers that were rounded to a few decimals all show equally many."""
    numbers = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    for decimals in range(5):
        if all(round(number, decimals) == number for number in numbers):
            return [
                f"{value:z.{decimals}f}"
                if isinstance(value, float) and math.isfinite(value)
                else cell_text(value)
                for value in values
            ]
    return [cell_text(value) for value in values]


def cell_text(value: object) -> str:
    """A table's entry: five significant digits for a number, a dash for a missing one."""
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        number = float(value)
        return "–" if math.isnan(number) else f"{number:.0f}" if number > 1e4 else f"{number:.5g}"
    return "–" if value is None or value is pd.NA else str(value)
