"""The `fidelity` section: how every explainer is put to the test."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from connectobench.settings import Fraction, Settings

Removal = Literal["mean", "zero", "donor"]


class FidelitySettings(Settings):
    samples: Annotated[int, Field(ge=2, le=100_000)] = 48
    fractions: Annotated[list[Fraction], Field(min_length=1)] = [0.25, 0.5, 0.75]
    removal: Removal = "mean"
    second_removal: Removal | None = None
    randomised: bool = True

    @model_validator(mode="after")
    def _rules_differ(self) -> Self:
        if self.second_removal == self.removal:
            raise ValueError("second_removal must differ from removal, or it checks nothing.")
        return self

    @property
    def rules(self) -> tuple[Removal, Removal]:
        """The rule that explainers search on, and the one that they never see."""
        return self.removal, self.second_removal or ("mean" if self.removal == "donor" else "donor")

    def sizes(self, n_channels: int) -> list[int]:
        """k = ⌊λ|V|⌋ (Eq. 17 of the CACA paper), and at least 1."""
        return sorted({max(1, math.floor(share * n_channels + 1e-9)) for share in self.fractions})
