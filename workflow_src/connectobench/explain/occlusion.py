"""A channel matters as much as the prediction falls when it alone is removed."""

from typing import TYPE_CHECKING

import numpy as np

from connectobench.explain.base import Explainer

if TYPE_CHECKING:
    from connectobench.explain.probe import Probe


class Occlusion(Explainer):
    def importance(self, probe: "Probe", rng: np.random.Generator) -> np.ndarray:
        all_but_one = ~np.eye(probe.n_channels, dtype=bool)
        keep = np.broadcast_to(all_but_one, (probe.n_windows, *all_but_one.shape))
        # Ranked by what the other classes gain, which stays exact when the prediction is near 1.
        return probe.doubt_with(keep) - probe.doubt[:, None]
