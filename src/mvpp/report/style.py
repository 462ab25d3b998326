"""The look that all figures share. Each is drawn at the size at which a journal prints it."""

import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import Bbox

from mvpp._core.arrays import Array
from mvpp._core.files import atomic_path
from mvpp.report.colours import CRITICAL_VALUE, GRID, HIGHLIGHT, PALETTE, darken

# In inches: one column of 84 mm, both columns with 174 mm, and the 234 mm of a page's height.
COLUMN, PAGE, PAGE_HEIGHT = 84 / 25.4, 174 / 25.4, 234 / 25.4
TEXT, SMALL = 8, 7  # points; nothing is smaller
TYPEFACE = "DejaVu Sans"
# Bold as well as coloured, so that the user's methods also stand out in black and white.
HIGHLIGHTED = {"fontweight": "bold", "color": HIGHLIGHT}
_DPI, _PRINT_DPI, _PADDING = 150, 600, 0.06
_HEADING = "heading"  # the id of a title or a stamp, which lie outside the figure proper
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def theme() -> Iterator[None]:
    """Draw and save figures inside this. Dollar signs in labels are text, never mathematics."""
    settings = {
        **sns.axes_style("whitegrid"),
        **sns.plotting_context("paper"),
        **dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize"], TEXT),
        **dict.fromkeys(["figure.labelsize", "figure.titlesize", "legend.title_fontsize"], TEXT),
        **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], SMALL),
        **dict.fromkeys(["xtick.major.size", "ytick.major.size"], 0),
        **dict.fromkeys(["axes.linewidth", "grid.linewidth"], 0.6),
        "axes.titlepad": 4,
        "axes.prop_cycle": cycler(color=PALETTE),
        "font.sans-serif": [TYPEFACE],
        "grid.color": GRID,
        "legend.frameon": False,
        "pdf.fonttype": 42,
        "svg.hashsalt": "mvpp",
        "text.hinting": "no_hinting",  # or a text is wider when saved than when it was laid out
        "text.parse_math": False,
    }
    with mpl.rc_context(settings):
        yield


class _NotebookFigure(Figure):
    """Without pyplot, a notebook would show a plain figure as a line of text."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):  # journals refuse Type 3
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        buffer = BytesIO()
        self.savefig(buffer, format="png", dpi=100, bbox_inches="tight")
        return buffer.getvalue()


def new_figure(width: float, height: float, *, title: str) -> Figure:
    """An empty figure with a constrained layout; sizes are in inches, without the title."""
    figure = _NotebookFigure(figsize=(width, height), layout="constrained")
    set_title(figure, title)
    return figure


def set_title(figure: Figure, title: str) -> None:
    """It stands above the figure's upper edge, so that the figure is the same without it."""
    length = int(13 * max(figure.get_figwidth(), COLUMN))
    text = "\n".join(textwrap.fill(line, length) for line in title.splitlines())
    top = 1 + 0.04 / figure.get_figheight()
    figure.suptitle(text, y=top, va="bottom", fontsize=9, fontweight="bold", gid=_HEADING)


def hide_headings(figure: Figure) -> None:
    """Leave out the title and any stamp."""
    for text in figure.texts:
        if text.get_gid() == _HEADING:
            text.set_visible(False)


def texts_of(figure: Figure) -> list[Text]:
    """Those that may name a method: at ticks, in legends, in panels and above them."""
    texts = [text for legend in figure.legends for text in legend.get_texts()]
    for ax in figure.axes:
        texts += [ax.title, *ax.texts]
        if legend := ax.get_legend():
            texts += legend.get_texts()
        for axis in (ax.xaxis, ax.yaxis):
            if isinstance(axis.get_major_locator(), FixedLocator):
                texts += axis.get_majorticklabels()
    return texts


def highlight(figure: Figure, is_users: Callable[[str], bool]) -> None:
    for text in texts_of(figure):
        if is_users(text.get_text()):
            text.set(**HIGHLIGHTED)


def line_height(n_lines: int) -> float:
    """In inches, for rows that each have a name: closer where a page would not hold them."""
    return float(np.clip((PAGE_HEIGHT - 1.8) / n_lines, 0.115, 0.16))


def text_width(texts: Iterable[str]) -> float:
    """About how many inches the longest takes as a tick's label."""
    return 0.056 * max(map(len, texts))


def signed(text: str) -> str:
    """Numbers with true minus signs."""
    return text.replace("-", "−")


def cell_text(ax: Axes, x: float, y: float, text: str, *, colour: str = "black") -> None:
    """The entry of a heat map."""
    ax.text(x, y, text, ha="center", va="center_baseline", size=SMALL, c=colour, in_layout=False)


def acceptance_band(ax: Axes) -> None:
    """Shade the DM statistics that are not significant at the 5 % level."""
    ax.axhspan(-CRITICAL_VALUE, CRITICAL_VALUE, color="#d4d4d4", linewidth=0, zorder=0.8)
    ax.axhline(0, color="#666666", linewidth=0.6, linestyle="--", zorder=0.9)


def box(
    ax: Axes, values: Array, *, position: float, width: float, colour: str, outliers: bool = True
) -> None:
    """One box, with whiskers to 1.5 interquartile ranges; nothing if there are no values."""
    if len(values) == 0:
        return
    edge = darken(colour)
    line = {"color": edge, "linewidth": 0.8}
    ax.boxplot(
        values,
        positions=[position],
        widths=width,
        patch_artist=True,
        manage_ticks=False,
        showcaps=False,
        showfliers=outliers,
        boxprops={"facecolor": colour, "edgecolor": edge, "linewidth": 0.8},
        whiskerprops=line,
        medianprops=line | {"linewidth": 1.1},
        flierprops={"marker": "o", "markersize": 2, "markerfacecolor": edge, "markeredgewidth": 0},
    )


def stamp(figure: Figure, text: str) -> None:
    """Write how the figure was made below its lower right corner."""
    figure.text(0.995, 0, text, ha="right", va="top", fontsize=SMALL, color="#555555", gid=_HEADING)


def render(figure: Figure) -> bytes:
    """The figure as PNG, with its title and stamp."""
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI, bbox_inches=_settle(figure))
    return buffer.getvalue()


def save(figure: Figure, paths: Iterable[Path]) -> None:
    """Write it with its title and stamp; equal figures give equal bytes."""
    extent = _settle(figure)
    for path in paths:
        metadata = _UNDATED.get(path.suffix[1:])
        with atomic_path(path) as partial:
            figure.savefig(partial, dpi=_DPI, bbox_inches=extent, metadata=metadata)


def for_print(figure: Figure, kind: str) -> bytes:
    """The figure as "pdf", "png" or "svg", at its own size and without its title and stamp."""
    hide_headings(figure)
    drawn = _settle(figure).padded(-_PADDING)
    extent = Bbox.union([drawn, Bbox.from_bounds(0, 0, *figure.get_size_inches())])
    buffer = BytesIO()
    figure.savefig(
        buffer, format=kind, dpi=_PRINT_DPI, bbox_inches=extent, metadata=_UNDATED.get(kind)
    )
    return buffer.getvalue()


def _settle(figure: Figure) -> Bbox:
    """Lay the figure out once, where saving would do it twice for each file; gives its extent."""
    FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    for legend in figure.legends:  # or they would follow the saved extent's edge, onto the stamp
        anchor = legend.get_bbox_to_anchor().transformed(figure.transFigure.inverted())
        legend.set_bbox_to_anchor(anchor.frozen(), figure.transFigure)
    return figure.get_tightbbox().padded(_PADDING)
