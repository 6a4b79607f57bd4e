"""Explainers that follow a network's gradients."""

from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from connectobench.explain.base import Explainer

if TYPE_CHECKING:
    from connectobench.explain.probe import Probe


class GradCam(Explainer):
    def importance(self, probe: "Probe", rng: np.random.Generator) -> np.ndarray:
        from connectobench.explain.internals import grad_cam

        return grad_cam(probe)


class IntegratedGradients(Explainer):
    steps: Annotated[int, Field(ge=1, le=1000)] = 16

    def importance(self, probe: "Probe", rng: np.random.Generator) -> np.ndarray:
        from connectobench.explain.internals import integrated_gradients

        return integrated_gradients(probe, self.steps)
