"""Colours and figure defaults."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

# Okabe and Ito's colours, then Paul Tol's muted ones: both are safe for colour-blind readers.
PALETTE = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#882255", "#999933", "#44AA99", "#AA4499", "#117733", "#CC6677"),
)
GREY, INK = "#8A919C", "#1C2430"
FIGURE_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 9,
    "text.color": INK,
    # Names are the user's text, not formulas.
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlesize": 9.5,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "connectobench",
    "savefig.dpi": 110,
}


def colour_map(uses: Mapping[str, str]) -> dict[str, str]:
    """A colour for each name; what only guesses is grey."""
    colours = cycle(PALETTE)
    return {
        name: GREY if use in ("chance", "random") else next(colours) for name, use in uses.items()
    }


def marker_map(names: Iterable[str]) -> dict[str, str]:
    """Shapes tell points apart where the palette repeats, or where they overlap."""
    return dict(zip(names, cycle("osD^vP"), strict=False))
