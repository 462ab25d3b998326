"""Where the test period begins, among dated or numbered cases."""

import numpy as np

from mvpp.data import parse_time
from mvpp.data.blocks import Block
from mvpp.errors import InputError


def first_from(block: Block, start: str | None) -> int:
    """The position of the first case issued at or after `start`; 0 without one."""
    if start is None:
        return 0
    text = str(start).strip()
    if block.dated:
        return int(
            np.searchsorted(block.keys, parse_time(text).astype("datetime64[s]").astype(int))
        )
    if not text.isdecimal():
        raise InputError(
            f"the cases are numbered, so the test period starts at a number, not {text!r}"
        )
    return int(np.searchsorted(block.keys, int(text)))


def issue_times(block: Block) -> np.ndarray:
    """The cases' times, or their numbers."""
    return block.keys.astype("datetime64[s]") if block.dated else block.keys


def located(error: InputError, block: Block) -> InputError:
    """`error`, with the problem that it arose in and that problem's period."""
    where = f"{block.label}: " if block.group else ""
    first, last = (block.case_label(key) for key in block.keys[[0, -1]])
    return InputError(f"{where}{error} (the cases run from {first} to {last})")
