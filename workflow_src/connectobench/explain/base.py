"""What an explainer is: it names the channels that each prediction rests on."""

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from connectobench.settings import Component

if TYPE_CHECKING:
    from connectobench.explain.probe import Probe


class NotApplicable(Exception):
    """The model lacks what the explainer needs. This is a result, and no failure."""


class Explainer(Component):
    models: list[str] | None = None

    @abstractmethod
    def importance(self, probe: "Probe", rng: np.random.Generator) -> np.ndarray:
        """(windows, channels); higher means more important to the predicted class."""

    def choose(self, probe: "Probe", sizes: list[int], rng: np.random.Generator) -> np.ndarray:
        """(windows, sizes, channels), true for the chosen channels."""
        return top_channels(self.importance(probe, rng), sizes, rng)


def ranking(importance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Channel numbers from most to least important, for each window."""
    # Ties are broken at random; by position they would favour the left hemisphere.
    return np.lexsort((rng.random(importance.shape), -importance))


def top_channels(importance: np.ndarray, sizes: list[int], rng: np.random.Generator) -> np.ndarray:
    return ranking(importance, rng).argsort(axis=1)[:, None, :] < np.array(sizes)[:, None]
