"""The colours that all figures share, written as "#rrggbb"."""

from collections.abc import Iterable
from itertools import cycle

from mvpp._core.rows import Row
from mvpp.methods.registry import BUILT_IN

# Okabe and Ito's colours and Tol's, made for colour-blind readers. No figure relies on colour
# alone to tell methods apart: each box has its name.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
_OF_PLUGINS = ("#EE3377", "#33BBEE", "#EE7733", "#004488", "#009988")
_METHOD_COLOURS = {
    "raw": "#888888",
    "emos-q": "#F0E442",
    "independent": "#DDCC77",
    "ecc-q": "#444444",
    "ecc-r": "#D55E00",
    "ecc-s": "#009E73",
    "ecc-t": "#56B4E9",
    "decc": "#E69F00",
    "schaake": "#CC79A7",
    "gca": "#0072B2",
    "cholesky": "#332288",
    "cholesky-basic": "#88CCEE",
    "mvn-ar1": "#44AA99",
    "mvn-constant": "#117733",
    "mvn-boost": "#999933",
    "vine": "#882255",
    "vine-gaussian": "#CC6677",
    "sim-schaake": "#AA4499",
    "md-schaake": "#EE99AA",
    "mbm": "#997700",
    "cobase": "#6699CC",
    "blend": "#CC3311",
    "auto": "#661100",
    "analog-errors": "#FF8866",
    "cgm": "#7744DD",
    "flow": "#BBAAEE",
    "truth": "#DDDDDD",
}
CRITICAL_VALUE = 1.959963984540054  # two-sided, at the 5 % level
HIGHLIGHT = "#C2185B"
GRID, RULE = "#ececec", "#cccccc"


def method_colours(methods: Iterable[str]) -> dict[str, str]:
    """A colour for each method, in the order to show them: built-ins first.

    A row such as `stack+gca` has its method's colour and place.
    """
    halves = {row: Row.parse(row).method for row in sorted(set(methods))}
    names = set(halves.values())
    ordered = [name for name in BUILT_IN if name in names] + sorted(names.difference(BUILT_IN))
    further = cycle(_OF_PLUGINS)
    colours = {name: _METHOD_COLOURS.get(name) or next(further) for name in ordered}
    return {row: colours[name] for name in ordered for row in halves if halves[row] == name}


def lighten(colour: str, share_of_white: float) -> str:
    return _mixed(colour, 255, share_of_white)


def darken(colour: str) -> str:
    """For the outline of a shape in this colour."""
    return _mixed(colour, 0, 0.45)


def diverging(strength: float) -> str:
    """Orange at -1, white at 0 and blue at 1."""
    return lighten(PALETTE[0] if strength > 0 else PALETTE[5], 1 - abs(strength))


def _mixed(colour: str, grey: int, share: float) -> str:
    channels = (round((1 - share) * each + share * grey) for each in bytes.fromhex(colour[1:]))
    return f"#{bytes(channels).hex()}"
