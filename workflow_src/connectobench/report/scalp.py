"""Scalp maps, seen from above with the nose up."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from connectobench.report.canvas import colour_bar, panels, short

HEAD_RADIUS = 0.095


def flatten(positions: list[list[float]]) -> np.ndarray:
    """Unit vectors to the plane: distance from the centre is the angle from the vertex."""
    x, y, z = np.array(positions).T
    radius = HEAD_RADIUS * np.arccos(np.clip(z, -1, 1)) / (np.pi / 2) * 1.1
    angle = np.arctan2(y, x)
    return np.c_[radius * np.cos(angle), radius * np.sin(angle)]


def scalp_maps(
    maps: Mapping[str, np.ndarray],
    electrodes: Mapping[str, Any],
    label: str,
    limits: tuple[float, float],
    marked: Mapping[str, np.ndarray] | None = None,
    colours: str = "YlOrRd",
) -> Figure:
    """One titled head per entry of `maps`, on one scale, with rings on the `marked` channels."""
    figure, axes = panels(len(maps), (1.45, 1.45), per_row=6, gap=(0.15, 0.35), extra_right=1.0)
    places = flatten(electrodes["positions"])
    for axis, (title, values) in zip(axes, maps.items(), strict=True):
        image, _ = mne.viz.plot_topomap(
            np.nan_to_num(values),
            places,
            axes=axis,
            cmap=colours,
            vlim=limits,
            contours=0,
            sphere=HEAD_RADIUS,
            res=64,
            mask=(marked or {}).get(title),
            mask_params={"marker": "o", "markerfacecolor": "w", "markersize": 5},
            show=False,
        )
        axis.set_title(short(title))
    colour_bar(figure, image, label)
    return figure
