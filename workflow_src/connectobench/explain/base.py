"""What an explainer is: it names the channels that each prediction rests on."""

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from connectobench.settings import Component

if TYPE_CHECKING:
    from connectobench.explain.probe import Probe
    from connectobench.training.classifier import Classifier


class Explainer(Component):
    def obstacle(self, classifier: "Classifier") -> str | None:
        """Why this explainer does not apply to the classifier, if it does not."""
        return None

    @abstractmethod
    def importance(self, probe: "Probe", rng: np.random.Generator) -> np.ndarray:
        """(windows, channels); higher means more important to the predicted class."""

    def choose(self, probe: "Probe", sizes: list[int], rng: np.random.Generator) -> np.ndarray:
        """(windows, sizes, channels), true for the chosen channels."""
        return top_channels(self.importance(probe, rng), sizes, rng)


def top_channels(importance: np.ndarray, sizes: list[int], rng: np.random.Generator) -> np.ndarray:
    # Ties are broken at random; by position they would favour the left hemisphere.
    ranks = np.lexsort((rng.random(importance.shape), -importance)).argsort(axis=1)
    return ranks[:, None, :] < np.array(sizes)[:, None]
