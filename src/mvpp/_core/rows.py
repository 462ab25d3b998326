"""A row of a result: a method with, in a grid, its margin model. Tables keep it as text."""

from typing import NamedTuple, Self

from mvpp._core.registry import MARGIN_MODELS, METHODS, Registry

# Not "ours", which in a user's own paper would mean theirs.
OURS = " (mvpp)"


class Row(NamedTuple):
    """As text it is `gca`, `stack+gca` or, with the method's `form`, `stack+cobase (authors)`."""

    margins: str
    method: str
    form: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        name, form = text, ""
        if text.endswith(")") and " (" in text:
            name, _, form = text[:-1].rpartition(" (")
        margins, _, method = name.rpartition("+")
        return cls(margins, method, form)

    def __str__(self) -> str:
        name = f"{self.margins}+{self.method}" if self.margins else self.method
        return f"{name} ({self.form})" if self.form else name

    def label(self, mark: str = "", *, usual: str = "") -> str:
        """What readers see, with `mark` after each half that is this project's own.

        The `usual` margin model goes unsaid, as does the one that the method brings with it. A
        plugin that is not loaded goes by its name.
        """
        margins = _label(MARGIN_MODELS, self.margins, mark)
        method = _label(METHODS, self.method, mark)
        if self.form:
            method += f" ({self.form})"
        if not self.method:
            return margins
        own = METHODS[self.method].margin_model if self.method in METHODS else None
        return method if self.margins in ("", usual, own) else f"{margins} + {method}"


def method_label(row: str) -> str:
    return Row.parse(row).label()


def marked_label(row: str) -> str:
    return Row.parse(row).label(OURS)


def is_ours(row: str) -> bool:
    """Whether either half is this project's own."""
    margins, method, _ = Row.parse(row)
    return _is_ours(MARGIN_MODELS, margins) or _is_ours(METHODS, method)


def is_users(row: str) -> bool:
    """Whether either half is not built in: a plugin, loaded or not, or a finished ensemble."""
    margins, method, _ = Row.parse(row)
    halves = {MARGIN_MODELS: margins, METHODS: method}
    return any(
        name and not registry.is_built_in(name) and name not in registry.reserved
        for registry, name in halves.items()
    )


def _is_ours(registry: Registry, name: str) -> bool:
    return registry.is_built_in(name) and registry[name].by_mvpp


def _label(registry: Registry, name: str, mark: str) -> str:
    text = (name in registry and registry[name].label) or name
    # A plugin may have inherited or copied its label, and would then pass for another method.
    if text != name and name in registry.plugged:
        others = (registry[other].label for other in registry.names() if other != name)
        text = name if text in others else text
    return text + mark if _is_ours(registry, name) else text
