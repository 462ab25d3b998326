"""Tables as LaTeX, ready for a paper. They need no package but booktabs."""

import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import zip_longest
from math import sqrt
from operator import or_

import pandas as pd

from mvpp.report.cells import ROW_COLUMNS, Cell, Column, table_columns, with_minus_signs
from mvpp.report.labels import column_texts
from mvpp.report.marks import Marks, key_table

_IN_MATHS = {
    "α": "alpha", "β": "beta", "γ": "gamma", "Δ": "Delta", "δ": "delta", "ε": "varepsilon",
    "θ": "theta", "λ": "lambda", "μ": "mu", "ν": "nu", "ξ": "xi", "π": "pi", "ρ": "rho",
    "σ": "sigma", "τ": "tau", "φ": "phi", "ψ": "psi", "ζ": "zeta", "η": "eta", "κ": "kappa",
    "χ": "chi", "ω": "omega", "Σ": "Sigma", "Φ": "Phi", "Λ": "Lambda", "Ω": "Omega", "±": "pm",
    "×": "times", "≤": "leq", "≥": "geq", "≈": "approx", "≠": "neq", "√": "surd", "†": "dagger",
    "‡": "ddagger", "·": "cdot", "∞": "infty", "∪": "cup", "∩": "cap", "→": "to",
}  # fmt: skip
_SPELLINGS = (
    {sign: rf"\{sign}" for sign in "&%$#_{}"}
    | {sign: rf"$\{name}$" for sign, name in _IN_MATHS.items()}
    | {digit: f"$_{value}$" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"−": "$-$", "–": "--", "—": "---", "²": "$^2$", "½": "$1/2$", "°": r"$^\circ$"}
    | {"`": r"\textasciigrave{}", "…": r"\dots{}"}
    | {"[": "{[}", "*": "{*}", '"': r"\texttt{\char34}", "’": "'", "‘": "`", "“": "``", "”": "''"}
)
_IN_NUMBERS = str.maketrans(_SPELLINGS | {"+": "$+$"})
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327")
# Sizes are in digits and lines of \footnotesize, for a text of 160 by 220 mm.
_PAGE_WIDTH, _PAGE_LINES, _GAP = 104, 54, 1.9
_LENGTHS = dict.fromkeys(".,:il fj-", 0.6) | dict.fromkeys("()rst", 0.8)
_LENGTHS |= dict.fromkeys("bdhnpu", 1.1) | dict.fromkeys("−+±<>=%mw", 1.55)
_LONG_TEXT, _NARROWEST_TEXT, _NARROWEST_HEAD = 28, 16, 10
_SETUP = (
    r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
    r"\renewcommand{\bfdefault}{b}% bold, but not extended",
)
_YOURS = r"\providecommand{\yours}[1]{$\triangleright$~\textbf{#1}}"


@dataclass(frozen=True)
class _Set:
    """A column in LaTeX. One that `wraps` gets what room the others leave, up to its `width`."""

    column: Column
    head: str
    cells: Sequence[str]
    width: float
    wraps: bool = False

    @property
    def least(self) -> float:
        return _GAP + (_NARROWEST_TEXT if self.wraps else self.width)


def latex_table(
    rows: pd.DataFrame,
    *,
    title: str,
    caption: str,
    about: Mapping[str, object],
    marks: Marks | None = None,
) -> str:
    """A `table`, continued in further ones if a page cannot hold it.

    `about` says how it was made. That and the names to type are comments.
    """
    marks = marks or Marks()
    columns = [_set(column) for column in table_columns(_with_evidence_joined(rows), marks)]
    made = ", ".join(f"{key} {value}" for key, value in about.items())
    comments = [f"Made with {made}. It needs the package booktabs."]
    comments += [f"{label} is {name}" for label, name in key_table([marks]).to_numpy()]
    lines = [f"% {' '.join(comment.split())}" for comment in comments]
    if marks.users:
        lines.append(_YOURS)
    key = "-".join(re.findall("[a-z0-9]+", title.lower()))
    heading = [rf"\caption{{{escaped(f'{title}. {caption}'.strip())}}}", rf"\label{{tab:{key}}}"]
    for tabular in _tabulars(columns, _PAGE_LINES - len(caption) // 70):
        lines += [r"\begin{table}", *heading, r"\smallskip", *_SETUP, *tabular, r"\end{table}"]
        heading = [r"\addtocounter{table}{-1}", r"\caption[]{Continued.}"]
    return "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    """Text that prints as it reads. A letter that pdflatex lacks is written as its code point."""
    text = with_minus_signs(unicodedata.normalize("NFC", text))
    text = re.sub(r'"([^"]*)"', r"“\1”", text)
    # Two hyphens, as in a flag, would join into a dash.
    parts = re.split(r"(?<=-)(?=-)", re.sub(r"\s", " ", text))
    return "{}".join("".join(map(_spelled, part)) for part in parts).replace(r" \%", r"~\%")


def _spelled(sign: str) -> str:
    if sign in _SPELLINGS:
        return _SPELLINGS[sign]
    parts = unicodedata.normalize("NFD", sign)
    is_latin = parts[0].isascii() and set(parts[1:]) <= _ACCENTS and sign <= "ž"
    if sign.isprintable() and (is_latin or sign in "ßæÆœŒøØłŁıµ"):
        return sign
    return f"{{[}}U+{ord(sign):04X}]"


def _with_evidence_joined(rows: pd.DataFrame) -> pd.DataFrame:
    """Claims have too many columns of sentences for a page, so all but the verdict become one."""
    verdicts = [name for name in ("verdict", "holds") if name in rows]
    if not verdicts or rows.columns[0] not in ("claim", "finding"):
        return rows
    kept = [rows.columns[0], *verdicts]
    others = {name: column_texts(each.tolist()) for name, each in rows.drop(columns=kept).items()}
    evidence = [
        "; ".join(texts[row] for texts in others.values() if texts[row] not in ("", "–"))
        for row in range(len(rows))
    ]
    return rows[kept].assign(**{"; ".join(map(str, others)): evidence})


def _set(column: Column) -> _Set:
    if column.is_numeric:
        cells, width = _aligned(column.cells)
    else:
        cells = [_text(cell) for cell in column.cells]
        width = max((_length(cell.text) + 2 * cell.is_users for cell in column.cells), default=0)
    title = re.sub(r"\(.*?\)", lambda match: match[0].replace(" ", "\N{NBSP}"), column.title)
    head = textwrap.wrap(title, max(int(width), _NARROWEST_HEAD), break_long_words=False)
    width = max([width, *map(_length, head)])
    longest = 2 * _LONG_TEXT if column.title in ROW_COLUMNS else _LONG_TEXT
    wraps = not column.is_numeric and width > longest
    if wraps:
        cells = [rf"\raggedright {cell}" for cell in cells]
    if len(head) < 2:
        return _Set(column, escaped(column.title), cells, width, wraps)
    side, stack = "r" if column.is_numeric else "l", r"\\".join(map(escaped, head))
    stacked = rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stack}\end{{tabular}}"
    return _Set(column, stacked, cells, width, wraps)


def _length(signs: Iterable[str]) -> float:
    return sum(_LENGTHS.get(sign, 1.4 if sign.isupper() else 1) for sign in signs)


def _text(cell: Cell) -> str:
    return rf"\yours{{{escaped(cell.text)}}}" if cell.is_users else escaped(cell.text)


def _aligned(cells: Sequence[Cell]) -> tuple[list[str], float]:
    """For a right-aligned column, and its width. Blanks put each number's units under the last."""
    halves = [[half for word in cell.text.split() for half in _halves(word)] for cell in cells]
    slots = [reduce(or_, map(_widths, slot)) for slot in zip_longest(*halves, fillvalue="")]
    width = sum(_length(slot.elements()) for slot in slots) + _length(" ") * (len(slots) // 2)
    return [_padded(cell, slots) for cell in cells], width


def _padded(cell: Cell, slots: Sequence[Counter[str]]) -> str:
    """`slots` has, for each half of each word, the signs that it must be as wide as."""
    line, blank = "", ""
    for word, before, after in zip_longest(cell.text.split(), slots[::2], slots[1::2]):
        head, tail = _halves(word or "")
        if line:
            blank += "~" + _number((before - _widths(head)).elements())
        if word and not line and cell.best:  # bold digits have other widths, so they take no room
            line, blank = rf"\rlap{{\textbf{{{_number(word)}}}}}", _number(_widths(word).elements())
        elif word:
            line, blank = line + _phantom(blank) + _number(word), ""
        blank += _number((after - _widths(tail)).elements())
    return line + _phantom(blank) if line else ""


def _halves(word: str) -> tuple[str, str]:
    """Up to the units, and after them."""
    units = re.match(r"\D*\d*", word)
    end = units.end() if units else 0
    return word[:end], word[end:]


def _widths(text: str) -> Counter[str]:
    """Its signs, with one sign standing for all that are equally wide."""
    return Counter(re.sub(r"[\d–]", "0", text).replace("+", "−"))


def _number(signs: Iterable[str]) -> str:
    return "".join(signs).translate(_IN_NUMBERS)


def _phantom(blank: str) -> str:
    return blank if blank in ("", "~") else rf"\phantom{{{blank}}}"


def _tabulars(columns: Sequence[_Set], most_lines: int) -> Iterator[list[str]]:
    for shown in _side_by_side(columns):
        widths = _shared_widths(shown)
        kinds = "".join(map(_kind, shown, widths))
        for page in _pages(shown, widths, most_lines):
            head = _line([each.head for each in shown])
            body = [_line([each.cells[row] for each in shown]) for row in page]
            if any(each.wraps for each in shown):
                body = [line + r" \addlinespace[2pt]" for line in body[:-1]] + body[-1:]
            rules = [r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
            yield [rf"\begin{{tabular}}{{@{{}}{kinds}@{{}}}}", *rules, r"\end{tabular}"]


def _line(cells: Sequence[str]) -> str:
    # After \raggedright, the short command would not end the row.
    end = r"\tabularnewline" if cells[-1].startswith(r"\raggedright") else r"\\"
    return f"{' & '.join(cells)} {end}"


def _side_by_side(columns: Sequence[_Set]) -> list[list[_Set]]:
    """As many columns as a page is wide for, each time after those that say what the row is."""
    titles = [each.column.title for each in columns]
    n_keys = 1 + next((titles.index(name) for name in ROW_COLUMNS if name in titles), 0)
    keys, rest = list(columns[:n_keys]), columns[n_keys:]
    room = max(_PAGE_WIDTH + _GAP - sum(each.least for each in keys), 1)
    needed = sum(each.least for each in rest)
    most = len(rest) / max(-(-needed // room), 1)
    parts: list[list[_Set]] = [[]]
    for each in rest:
        used = sum(other.least for other in parts[-1])
        if used and (used + each.least > room or len(parts[-1]) >= most):
            parts.append([])
        parts[-1].append(each)
    return [keys + part for part in parts]


def _shared_widths(columns: Sequence[_Set]) -> list[float]:
    """Shares by the root of the texts' lengths give about the fewest lines."""
    spare = max(_PAGE_WIDTH + _GAP - sum(each.least for each in columns), 0)
    wanted = sum(sqrt(each.width) for each in columns if each.wraps)
    return [
        min(each.least - _GAP + spare * sqrt(each.width) / wanted, each.width)
        if each.wraps
        else each.width
        for each in columns
    ]


def _kind(column: _Set, width: float) -> str:
    if column.wraps:
        return rf"p{{{width / _PAGE_WIDTH:.2f}\linewidth}}"
    return "r" if column.column.is_numeric else "l"


def _pages(columns: Sequence[_Set], widths: Sequence[float], most_lines: int) -> list[list[int]]:
    pages: list[list[int]] = [[]]
    used = 0.0
    for row, cells in enumerate(zip(*(each.column.cells for each in columns), strict=True)):
        lines = max(
            len(textwrap.wrap(cell.text, int(width))) + 0.2 if each.wraps else 1
            for cell, width, each in zip(cells, widths, columns, strict=True)
        )
        if pages[-1] and used + lines > most_lines:
            pages.append([])
            used = 0
        pages[-1].append(row)
        used += lines
    return pages
