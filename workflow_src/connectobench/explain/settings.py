"""The `fidelity` section: how every explainer is put to the test."""

import math
from typing import Annotated, Literal

from pydantic import Field

from connectobench.settings import Fraction, Settings

Removal = Literal["mean", "zero", "donor"]


class FidelitySettings(Settings):
    samples: Annotated[int, Field(ge=2, le=100_000)] = 48
    fractions: Annotated[list[Fraction], Field(min_length=1)] = [0.25, 0.5, 0.75]
    removal: Removal = "mean"

    def sizes(self, n_channels: int) -> list[int]:
        """k = ⌊λ|V|⌋ (Eq. 17 of the CACA paper), and at least 1."""
        return sorted({max(1, math.floor(share * n_channels + 1e-9)) for share in self.fractions})
