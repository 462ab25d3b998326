"""What is entered: a margin model with a method, and their options."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mvpp._core.registry import MARGIN_MODELS, METHODS
from mvpp._core.rows import Row, is_ours
from mvpp.benchmark.edition import Track

BASE = "emos"

# Scores of the test periods had a part in their design or settings; their pages say which.
_INFORMED_METHODS = ("analog-errors", "auto")
_INFORMED_MARGINS = ("ar-emos", "boosted", "bqn", "drn", "forest", "online", "stack")


@dataclass(frozen=True)
class Contender:
    """Without a `method` it has the reference's: ECC-Q, or else GCA's order on its quantiles.

    Attributes
    ----------
    options
        Dotted options of its own, such as `cobase.form`.
    informed
        Whether, by its authors' word, the test periods informed a plugin or its `options`.
    code
        A hash of the plugins that it comes from.
    given_name
        The entry's name, where the usual one will not do.
    """

    margins: str = BASE
    method: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    informed: bool | None = None
    code: str = ""
    given_name: str = ""

    @property
    def name(self) -> str:
        """`gca` for a method with EMOS, `drn` for a margin model, and else as `drn+gca`."""
        if self.given_name:
            return self.given_name
        if not self.method:
            name = f"{self.margins}+reference" if self.margins in METHODS else self.margins
        else:
            name = self.method if self.margins == BASE else str(self._row)
        if self.is_built_in and self.options:
            return f"{name}-variant"
        is_taken = name in METHODS.built_in() or name in MARGIN_MODELS.built_in()
        return f"{name}-plugin" if is_taken and not self.is_built_in else name

    @property
    def label(self) -> str:
        return self._row.label(usual=BASE)

    @property
    def is_built_in(self) -> bool:
        has_own_method = bool(self.method) and not METHODS.is_built_in(self.method)
        return MARGIN_MODELS.is_built_in(self.margins) and not has_own_method

    @property
    def ours(self) -> bool:
        """Whether a part of it is this project's own, and no part a plugin."""
        return self.is_built_in and is_ours(str(self._row))

    @property
    def informed_by_tests(self) -> bool | None:
        if self.method in _INFORMED_METHODS and METHODS.is_built_in(self.method):
            return True
        if self.margins in _INFORMED_MARGINS and MARGIN_MODELS.is_built_in(self.margins):
            return True
        return False if self.is_built_in and not self.options else self.informed

    def share_of(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the dotted `options` that belong to its margin model or its method."""
        return {k: v for k, v in options.items() if owner(k) in (self.margins, self.method)}

    def fits(self, track: Track) -> bool:
        """A track that holds the margins equal has no place for a margin model."""
        return not track.margins or (self.margins == BASE and bool(self.method))

    @property
    def _row(self) -> Row:
        return Row(self.margins, self.method)


def owner(key: str) -> str:
    """Whose option a dotted `key` is."""
    return key.partition(".")[0]


def built_in_contenders() -> list[Contender]:
    """Each margin model with the reference's method, and each method with EMOS.

    `truth` is left out, since only a simulation knows it.
    """
    margins = [Contender(name) for name in MARGIN_MODELS.built_in()]
    return margins + [Contender(method=name) for name in METHODS.built_in() if name != "truth"]
