"""CACA (Algorithm 2 of Yang, Chen, Chen and Zhang): improve a first choice of channels by swaps."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import PositiveInt

from connectobench.explain.adjacency import edge_strengths
from connectobench.explain.base import Explainer, NotApplicable, ranking
from connectobench.explain.gradients import GradCam
from connectobench.explain.occlusion import Occlusion

if TYPE_CHECKING:
    from connectobench.explain.probe import Probe

DEFAULT_HOPS = 2


def neighbourhoods(
    strengths: np.ndarray, positions: np.ndarray, links: int, hops: int
) -> np.ndarray:
    """Who is within `hops` of whom, (windows, n, n), once each node keeps its strongest `links`.

    Without that cut, every node of a dense graph would be every other's neighbour. Ties go to the
    nearest electrodes, so a node that the model left without edges can still be swapped out.
    """
    itself = np.eye(strengths.shape[1], dtype=bool)
    weights = np.where(itself, -1, strengths + strengths.mT)
    closeness = np.broadcast_to(positions @ positions.T, weights.shape)
    kept = np.lexsort((-closeness, -weights)).argsort() < links
    step = (kept | kept.mT | itself).astype(float)
    return (np.linalg.matrix_power(step, hops) > 0) & ~itself


def objective(probe: "Probe", windows: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """f(G[S]) - f(G[V without S]) for the predicted class (Eq. 15)."""
    without, alone = np.split(probe.doubt_of(np.tile(windows, 2), np.vstack([~chosen, chosen])), 2)
    return without - alone


def search(probe: "Probe", start: np.ndarray, near: np.ndarray) -> np.ndarray:
    """From k channel numbers per window, (windows, k), to a mask (windows, channels).

    After a swap the newcomer is the next to be replaced, so that |S| stays k. The paper's inner
    loop then ends on the best candidate, and all candidates of all windows are one batch.
    """
    windows = np.arange(probe.n_windows)
    chosen = np.zeros((probe.n_windows, probe.n_channels), bool)
    np.put_along_axis(chosen, start, True, axis=1)
    best = objective(probe, windows, chosen)
    for leaving in start.T:
        owners, newcomers = np.nonzero(near[windows, leaving] & ~chosen)
        if not len(owners):
            continue
        trials = chosen[owners]
        trials[np.arange(len(owners)), leaving[owners]] = False
        trials[np.arange(len(owners)), newcomers] = True
        scores = np.full(chosen.shape, -np.inf)
        scores[owners, newcomers] = objective(probe, owners, trials)
        # Line 10 accepts ties, so among equals the last candidate wins.
        winners = probe.n_channels - 1 - scores[:, ::-1].argmax(axis=1)
        swapped = windows[scores[windows, winners] >= best]
        chosen[swapped, leaving[swapped]], chosen[swapped, winners[swapped]] = False, True
        best[swapped] = scores[swapped, winners[swapped]]
    return chosen


class Caca(Explainer):
    links: PositiveInt = 4
    hops: PositiveInt | None = None

    def importance(self, probe: "Probe", rng: np.random.Generator) -> np.ndarray:
        return GradCam().importance(probe, rng)

    def near(self, probe: "Probe") -> np.ndarray:
        try:
            strengths = edge_strengths(probe)
        except NotApplicable:
            return np.ones((probe.n_windows, probe.n_channels, probe.n_channels), bool)
        network = getattr(next(iter(probe.classifier.members.values())), "network", None)
        hops = self.hops or getattr(network, "hops", DEFAULT_HOPS)
        positions = np.array(next(iter(probe.classifier.layouts.values())).positions)
        return neighbourhoods(strengths, positions, self.links, hops)

    def choose(self, probe: "Probe", sizes: list[int], rng: np.random.Generator) -> np.ndarray:
        order, near = ranking(self.importance(probe, rng), rng), self.near(probe)
        return np.stack([search(probe, order[:, :size], near) for size in sizes], axis=1)


class CacaFromOcclusion(Caca):
    """The same search for models without a graph layer, which Grad-CAM needs."""

    def importance(self, probe: "Probe", rng: np.random.Generator) -> np.ndarray:
        return Occlusion().importance(probe, rng)
