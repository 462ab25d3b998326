"""Ending a run of Snakemake with its result, after Snakemake's own last lines."""

import atexit
import logging
import sys
from collections.abc import Callable, Sequence

from snakemake.common import NOTHING_TO_BE_DONE_MSG


class ClosingWords(logging.Handler):
    """Listens to Snakemake's log, since `onsuccess` is silent where nothing had to be done."""

    def __init__(self, words: Callable[[], Sequence[str]]) -> None:
        super().__init__()
        self.words = words

    def emit(self, record: logging.LogRecord) -> None:
        details = vars(record)
        is_finished = details.get("event") == "progress" and details["done"] == details["total"]
        if is_finished or record.msg == NOTHING_TO_BE_DONE_MSG:
            atexit.unregister(self._say)
            atexit.register(self._say)

    def _say(self) -> None:
        if lines := self.words():
            print("", *lines, sep="\n", file=sys.stderr, flush=True)
